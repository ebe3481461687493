import { Box } from "ink";
import { memo, type ReactNode } from "react";
import { Item, OneLine, Text } from "../components/index.ts";
import { useHints } from "../keys/use-keys.tsx";

/** The way out and the way to the other keys, which stay however narrow the screen is. */
const KEPT = ["?", "q", "Esc"];

export const Hints = memo(function Hints(): ReactNode {
  const hints = useHints();
  return (
    <Box height={1} flexShrink={0} marginLeft={-1} paddingRight={1}>
      <OneLine>{hints.filter(([keys]) => !KEPT.includes(keys)).map(renderHint)}</OneLine>
      {hints.filter(([keys]) => KEPT.includes(keys)).map(renderHint)}
    </Box>
  );
});

function renderHint([keys, hint]: [string, string]): ReactNode {
  return (
    <Item key={keys}>
      <Text tone="accent">{keys}</Text> {hint}
    </Item>
  );
}
