import { Box } from "ink";
import type { ComponentProps, ReactNode } from "react";
import { Paragraph, Text } from "./text.tsx";

type Props = ComponentProps<typeof Box>;

export interface Size {
  width: number;
  height: number;
}

/** Its children stand one above the other. Those that do not fit are cut off. */
export function Stack(props: Props): ReactNode {
  return <Box flexDirection="column" overflowY="hidden" {...props} />;
}

/** Fills its parent, with its children in the middle. */
export function Centered(props: Props): ReactNode {
  return <Stack flexGrow={1} alignItems="center" justifyContent="center" {...props} />;
}

/** Says why there is nothing to show. */
export function Placeholder({ children }: { children: string }): ReactNode {
  return (
    <Centered>
      <Paragraph tone="dim">{children}</Paragraph>
    </Centered>
  );
}

/** Hides what lies under it. Ink fills a box that has a background, and sends no colour for a name that it lacks. */
export function Opaque(props: Props): ReactNode {
  return <Box backgroundColor="none" flexDirection="column" {...props} />;
}

/** One line of items. Those that do not fit wrap onto a second line, which is hidden. */
export function OneLine({ children, ...box }: Props): ReactNode {
  return (
    <Box height={1} flexWrap="wrap" overflowY="hidden" marginLeft={-1} {...box}>
      {/* The first item of a line would be shortened rather than wrap. */}
      <Box width={1} height={1} />
      {children}
    </Box>
  );
}

/** Text that keeps its whole width, after a gap. */
export function Item({ gap = 2, ...text }: ComponentProps<typeof Text> & { gap?: number }): ReactNode {
  return (
    <Box flexShrink={0} marginLeft={gap}>
      <Text {...text} />
    </Box>
  );
}
