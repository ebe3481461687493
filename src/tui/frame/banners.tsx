import { Box } from "ink";
import type { ReactNode } from "react";
import { describeWaiting } from "../../control/waiting.ts";
import { Message, Text } from "../components/text.tsx";
import { useRouterState } from "../hooks/use-router.tsx";

const MAX_ROWS = 4;

/** Conditions that last, and that every view should show. */
export function Banners(): ReactNode {
  const { status, trouble } = useRouterState();
  const { reload_errors: [error] = [], waiting = [], read_only, file } = (trouble !== "away" && status) || {};
  return (
    <Box flexDirection="column" flexShrink={0} paddingX={1} maxHeight={MAX_ROWS} overflowY="hidden">
      {trouble === "away" && (
        <Message severity="bad" tone="bad">
          The router is away. Reconnecting…
        </Message>
      )}
      {error !== undefined && (
        <Message severity="bad" wrap="truncate">
          <Text tone="bad">Reload failed, the old routes serve</Text> <Text tone="bold">(! shows why)</Text>{" "}
          {error.replace(`${file}:`, "line ")}
        </Message>
      )}
      {waiting[0] && (
        <Message severity={waiting[0].error === null ? "warn" : "bad"} wrap="truncate">
          {waiting.length > 1 && <Text tone="bold">(1 of {waiting.length}) </Text>}
          {describeWaiting(waiting[0])}
        </Message>
      )}
      {read_only && <Message severity="warn">{read_only}</Message>}
    </Box>
  );
}
