import { Box, type BoxProps } from "ink";
import { type ReactNode, use } from "react";
import type { Size } from "./layout.tsx";
import { ForcedTone, Text, TONES, type Tone } from "./text.tsx";

export interface PanelProps extends BoxProps {
  title?: ReactNode;
  /** Follows the title. Unlike the title, it may contain boxes. */
  control?: ReactNode;
  /** The note sits at the right of the top border, and the footer of the bottom one. */
  note?: ReactNode;
  footer?: ReactNode;
  tone?: Tone;
  children?: ReactNode;
}

/** Subtracts a panel's borders and padding from its size. */
export function innerSize({ width, height }: Size): Size {
  return { width: width - 4, height: height - 2 };
}

export function Panel({
  title,
  control,
  note,
  footer,
  tone = "dim",
  children,
  ...box
}: PanelProps): ReactNode {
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
        <Label>{typeof footer === "string" && footer ? <Text tone="dim">{footer}</Text> : footer}</Label>
      </Box>
    </Box>
  );
}

function Label({ tone, children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return children ? <Text tone={tone}> {children} </Text> : null;
}
