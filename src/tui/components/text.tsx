// biome-ignore lint/style/noRestrictedImports: this file wraps Ink's Text
import { Box, Text as InkText, type TextProps } from "ink";
import { Children, createContext, Fragment, isValidElement, type ReactNode, use } from "react";
import { printable } from "../../text/printable.ts";
import type { Severity } from "../hooks/index.ts";

export type Tone = Severity | "plain" | "dim" | "bold" | "accent" | "down" | "up" | "selected";

const USER_INFO = /(?<=:\/\/)\S+(?=@)/g;

const color = (name: string): string | undefined => (process.env.NO_COLOR ? undefined : name);

/** Tones use only named colours, so that they follow the terminal's theme. */
export const TONES: Record<Tone, TextProps> = {
  plain: {},
  dim: { dimColor: true },
  bold: { bold: true },
  accent: { bold: true, color: color("cyan") },
  good: { color: color("green") },
  warn: { color: color("yellow") },
  bad: { color: color("red"), bold: !color("red") },
  down: { color: color("cyan") },
  up: { color: color("magenta") },
  selected: { inverse: true },
};

/** Overrides the tone of all text within, as in a selected row or under a dialog. */
export const ForcedTone = createContext<Tone | undefined>(undefined);

interface Props {
  tone?: Tone;
  wrap?: TextProps["wrap"];
  /** The caller has already masked any password. */
  masked?: boolean;
  children?: ReactNode;
}

/** Escapes control characters and masks credentials. Ink would print escape codes that clients send. */
export function Text({ tone = "plain", wrap = "truncate", masked = false, children }: Props): ReactNode {
  const cleanLine = (line: string): string => printable(masked ? line : maskCredentials(line));
  const clean = (child: ReactNode): ReactNode => {
    if (typeof child === "string")
      return wrap === "wrap" ? child.split("\n").map(cleanLine).join("\n") : cleanLine(child);
    if (isValidElement<Props>(child) && child.type === Fragment) return clean(child.props.children);
    return Array.isArray(child) ? Children.map(child, clean) : child;
  };
  return (
    <InkText {...TONES[use(ForcedTone) ?? tone]} wrap={wrap}>
      {clean(children)}
    </InkText>
  );
}

function maskCredentials(text: string): string {
  return text.includes("@") ? text.replace(USER_INFO, "***") : text;
}

export const DASH = <Text tone="dim">–</Text>;

export function Paragraph(props: Props): ReactNode {
  return <Text wrap="wrap" {...props} />;
}

/** A severity's colour always comes with its symbol. */
export const SYMBOLS: Record<Severity, string> = { good: "✓", warn: "▲", bad: "✕" };

export function StatusMessage({ severity, ...text }: Props & { severity: Severity }): ReactNode {
  return <Labelled label={SYMBOLS[severity]} labelTone={severity} indent={2} {...text} />;
}

interface LabelledProps extends Props {
  label: string;
  labelTone?: Tone;
  indent: number;
}

/** Shows a label, and beside it text that wraps with a hanging indent. */
export function Labelled({ label, labelTone = "dim", indent, ...text }: LabelledProps): ReactNode {
  return (
    <Box flexShrink={0}>
      <Box width={indent} flexShrink={0}>
        <Text tone={labelTone}>{label}</Text>
      </Box>
      <Box flexGrow={1} flexBasis={0}>
        <Paragraph {...text} />
      </Box>
    </Box>
  );
}

export type KeyValue = [label: string, value: ReactNode];

export function KeyValues({
  items,
  ...style
}: Omit<LabelledProps, "label"> & { items: KeyValue[] }): ReactNode {
  const known = items.filter(([, value]) => value);
  return known.map(([label, value], index) => (
    // biome-ignore lint/suspicious/noArrayIndexKey: labels repeat, and rows have no state
    <Labelled key={index} label={label} {...style}>
      {value}
    </Labelled>
  ));
}
