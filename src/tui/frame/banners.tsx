import type { ReactNode } from "react";
import { describeWaiting } from "../../control/waiting.ts";
import { Message, Stack, Text } from "../components/index.ts";
import { useRouter } from "../hooks/index.ts";

const MAX_ROWS = 4;

/** Conditions that last, and that every view should show. */
export function Banners(): ReactNode {
  const { status, trouble } = useRouter();
  const { reload_errors: [error] = [], waiting = [], read_only, file } = (trouble !== "away" && status) || {};
  return (
    <Stack flexShrink={0} paddingX={1} maxHeight={MAX_ROWS}>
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
    </Stack>
  );
}
