import { Box, type DOMElement, useBoxMetrics } from "ink";
import { type ReactNode, type RefObject, useRef, useState } from "react";
import { clamp } from "../helpers/clamp.ts";
import { type Binding, movement } from "../keys/binding.ts";
import { Stack } from "./layout.tsx";

interface Scroll {
  viewport: RefObject<DOMElement | null>;
  content: RefObject<DOMElement | null>;
  offset: number;
  /** Until then, its keys cannot know how far to go. */
  hasMeasured: boolean;
  bindings: Binding[];
  /** Says how much is below, for a panel's foot. */
  foot: ReactNode;
}

export function useScroll(): Scroll {
  const viewport = useRef<DOMElement>(null);
  const content = useRef<DOMElement>(null);
  const { height, hasMeasured } = useBoxMetrics(viewport);
  const last = useBoxMetrics(content).height - height;
  const [wanted, setWanted] = useState(0);
  const offset = clamp(wanted, 0, last);
  const bindings = movement(height, (rows) => setWanted(clamp(offset + rows, 0, last)));
  const foot = offset < last && `↓ ${last - offset} more`;
  return { viewport, content, offset, hasMeasured, bindings, foot };
}

/** Shows as much of its children as its parent has room for. */
export function ScrollBox({ scroll, children }: { scroll: Scroll; children: ReactNode }): ReactNode {
  return (
    <Stack ref={scroll.viewport} flexGrow={1} contentOffsetY={scroll.offset}>
      <Box ref={scroll.content} flexDirection="column" flexShrink={0}>
        {children}
      </Box>
    </Stack>
  );
}
