import { Box, type BoxProps } from "ink";
import { type ReactNode, use } from "react";
import type { Size } from "./layout.tsx";
import { ForcedTone, Text, TONES, type Tone } from "./text.tsx";

export interface PanelProps extends BoxProps {
  title?: ReactNode;
  /** Follows the title, and may hold boxes. */
  control?: ReactNode;
  /** At the right of the top border. */
  note?: ReactNode;
  /** At the right of the bottom border. A string is dim. */
  foot?: ReactNode;
  tone?: Tone;
  children?: ReactNode;
}

/** The room within a panel's borders and padding. */
export function inside({ width, height }: Size): Size {
  return { width: width - 4, height: height - 2 };
}

/** A box with labels in its border. */
export function Panel({ title, control, note, foot, tone = "dim", children, ...box }: PanelProps): ReactNode {
  const { color, dimColor } = TONES[use(ForcedTone) ?? tone];
  return (
    <Box
      borderStyle="round"
      borderColor={color}
      borderDimColor={dimColor}
      paddingX={1}
      flexDirection="column"
      {...box}
    >
      {children}
      <Box position="absolute" top={-1} left={1} right={1}>
        <Label tone="bold">{title}</Label>
        {control}
        <Box flexGrow={1} />
        <Label tone="dim">{note}</Label>
      </Box>
      <Box position="absolute" bottom={-1} left={1} right={1} justifyContent="flex-end">
        <Label>{typeof foot === "string" && foot ? <Text tone="dim">{foot}</Text> : foot}</Label>
      </Box>
    </Box>
  );
}

function Label({ tone, children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return children ? <Text tone={tone}> {children} </Text> : null;
}
