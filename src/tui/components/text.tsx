// biome-ignore lint/style/noRestrictedImports: this is the one place that may
import { Box, Text as InkText, type TextProps } from "ink";
import { Children, createContext, Fragment, isValidElement, type ReactNode, use } from "react";
import { printable } from "../../text/printable.ts";
import { maskCredentials } from "../helpers/credentials.ts";
import type { Severity } from "../hooks/use-ui.tsx";

export type Tone = Severity | "plain" | "dim" | "bold" | "accent" | "down" | "up" | "selected";

const color = (name: string): string | undefined => (process.env.NO_COLOR ? undefined : name);

/** Only the named colours, so that the terminal's theme decides. */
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

/** Gives one tone to all the text within: to a selected row, or to what lies under a dialog. */
export const ForcedTone = createContext<Tone | undefined>(undefined);

interface Props {
  tone?: Tone;
  /** Unlike Ink's, it keeps to one line unless this is `wrap`. */
  wrap?: TextProps["wrap"];
  /** The caller has masked any password itself. */
  masked?: boolean;
  children?: ReactNode;
}

/** All text reaches Ink through here, since Ink passes escape codes on and names come from strangers. */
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

/** Stands where there is no value. */
export const DASH = <Text tone="dim">–</Text>;

/** Text that wraps. */
export function Paragraph(props: Props): ReactNode {
  return <Text wrap="wrap" {...props} />;
}

/** Colour always comes with a symbol. */
export const SYMBOLS: Record<Severity, string> = { good: "✓", warn: "▲", bad: "✕" };

/** Text that hangs from a symbol. */
export function Message({ severity, ...text }: Props & { severity: Severity }): ReactNode {
  return <Labelled label={SYMBOLS[severity]} labelTone={severity} indent={2} {...text} />;
}

interface LabelledProps extends Props {
  label: string;
  labelTone?: Tone;
  indent: number;
}

/** Text that hangs from a label, and wraps. */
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

export type Fact = [label: string, text: ReactNode];

/** One above the other. Those without a text are left out. */
export function Facts({ facts, ...style }: Omit<LabelledProps, "label"> & { facts: Fact[] }): ReactNode {
  const known = facts.filter(([, text]) => text);
  return known.map(([label, text], place) => (
    // biome-ignore lint/suspicious/noArrayIndexKey: labels repeat, and a fact has no state
    <Labelled key={place} label={label} {...style}>
      {text}
    </Labelled>
  ));
}
