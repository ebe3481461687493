import { Box } from "ink";
import { memo, type ReactNode } from "react";
import { LineItem, OneLine, Text } from "../components/index.ts";
import { useHints } from "../keys/use-keys.tsx";

/** These hints stay however narrow the screen is. */
const PINNED = ["?", "q", "Esc"];

export const Hints = memo(function Hints(): ReactNode {
  const hints = useHints();
  return (
    <Box height={1} flexShrink={0} marginLeft={-1} paddingRight={1}>
      <OneLine>{hints.filter(([keys]) => !PINNED.includes(keys)).map(renderHint)}</OneLine>
      {hints.filter(([keys]) => PINNED.includes(keys)).map(renderHint)}
    </Box>
  );
});

function renderHint([keys, hint]: [string, string]): ReactNode {
  return (
    <LineItem key={keys}>
      <Text tone="accent">{keys}</Text> {hint}
    </LineItem>
  );
}
