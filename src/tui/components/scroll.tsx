import { Box, type DOMElement, useBoxMetrics } from "ink";
import { type ReactNode, type RefObject, useRef, useState } from "react";
import { clamp } from "../geometry/clamp.ts";
import { type KeyBinding, movementKeys } from "../keys/index.ts";
import { Stack } from "./layout.tsx";

interface Scroll {
  viewport: RefObject<DOMElement | null>;
  content: RefObject<DOMElement | null>;
  offset: number;
  hasMeasured: boolean;
  bindings: KeyBinding[];
  footer: ReactNode;
}

export function useScroll(): Scroll {
  const viewport = useRef<DOMElement>(null);
  const content = useRef<DOMElement>(null);
  const { height, hasMeasured } = useBoxMetrics(viewport);
  const maxOffset = useBoxMetrics(content).height - height;
  const [wanted, setWanted] = useState(0);
  const offset = clamp(wanted, 0, maxOffset);
  const bindings = movementKeys(height, (rows) => setWanted(clamp(offset + rows, 0, maxOffset)));
  const footer = offset < maxOffset && `↓ ${maxOffset - offset} more`;
  return { viewport, content, offset, hasMeasured, bindings, footer };
}

export function ScrollBox({ scroll, children }: { scroll: Scroll; children: ReactNode }): ReactNode {
  return (
    <Stack ref={scroll.viewport} flexGrow={1} contentOffsetY={scroll.offset}>
      <Box ref={scroll.content} flexDirection="column" flexShrink={0}>
        {children}
      </Box>
    </Stack>
  );
}
