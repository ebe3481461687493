import { Box } from "ink";
import type { ComponentProps, ReactNode } from "react";
import { Paragraph, Text } from "./text.tsx";

type Props = ComponentProps<typeof Box>;

export const CLEAR_SCREEN = "\x1b[H\x1b[2J";

export interface Size {
  width: number;
  height: number;
}

export function Stack(props: Props): ReactNode {
  return <Box flexDirection="column" overflowY="hidden" {...props} />;
}

export function Centered(props: Props): ReactNode {
  return <Stack flexGrow={1} alignItems="center" justifyContent="center" {...props} />;
}

export function Placeholder({ children }: { children: string }): ReactNode {
  return (
    <Centered>
      <Paragraph tone="dim">{children}</Paragraph>
    </Centered>
  );
}

/** Hides what lies under it. Ink fills a box that has a background, and emits no colour for an unknown name. */
export function Opaque(props: Props): ReactNode {
  return <Box backgroundColor="none" flexDirection="column" {...props} />;
}

/** Shows the items that fit on one line. The others wrap onto a hidden second line. */
export function OneLine({ children, ...box }: Props): ReactNode {
  return (
    <Box height={1} flexWrap="wrap" overflowY="hidden" marginLeft={-1} {...box}>
      {/* Without this spacer, the first item would be shortened instead of wrapping. */}
      <Box width={1} height={1} />
      {children}
    </Box>
  );
}

export function LineItem({ gap = 2, ...text }: ComponentProps<typeof Text> & { gap?: number }): ReactNode {
  return (
    <Box flexShrink={0} marginLeft={gap}>
      <Text {...text} />
    </Box>
  );
}
