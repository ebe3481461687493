import { Box, type BoxProps } from "ink";
import type { ReactNode } from "react";

type Props = BoxProps & { children?: ReactNode };

export interface Size {
  width: number;
  height: number;
}

/** Fills its parent, with its children in the middle. */
export function Centered({ children }: Props): ReactNode {
  return (
    <Box flexGrow={1} flexDirection="column" alignItems="center" justifyContent="center" overflowY="hidden">
      {children}
    </Box>
  );
}

/** Hides what lies under it. Ink fills a box that has a background, and sends no colour for a name that it lacks. */
export function Opaque(props: Props): ReactNode {
  return <Box backgroundColor="none" {...props} />;
}

/** One line of items. Those that do not fit wrap onto a second line, which is hidden. */
export function OneLine({ children, ...box }: Props): ReactNode {
  return (
    <Box height={1} flexWrap="wrap" overflowY="hidden" {...box}>
      {/* The first item of a line never wraps. */}
      <Box width={1} marginRight={-1} />
      {children}
    </Box>
  );
}

/** An item that keeps its whole width, after a gap. */
export function Item(props: Props): ReactNode {
  return <Box flexShrink={0} marginLeft={2} {...props} />;
}
