import type { ReactNode } from "react";
import { describeWaiting } from "../../control/waiting.ts";
import { Stack, StatusMessage, Text } from "../components/index.ts";
import { useRouter } from "../hooks/index.ts";

const MAX_ROWS = 4;

/** Shows lasting problems above every view. */
export function Banners(): ReactNode {
  const { status, outage } = useRouter();
  const current = outage === "disconnected" ? undefined : status;
  const { reload_errors: [error] = [], waiting = [], read_only, file } = current ?? {};
  return (
    <Stack flexShrink={0} paddingX={1} maxHeight={MAX_ROWS}>
      {outage === "disconnected" && (
        <StatusMessage severity="bad" tone="bad">
          The router is away. Reconnecting…
        </StatusMessage>
      )}
      {error !== undefined && (
        <StatusMessage severity="bad" wrap="truncate">
          <Text tone="bad">Reload failed, the old routes serve</Text> <Text tone="bold">(! shows why)</Text>{" "}
          {error.replace(`${file}:`, "line ")}
        </StatusMessage>
      )}
      {waiting[0] && (
        <StatusMessage severity={waiting[0].error === null ? "warn" : "bad"} wrap="truncate">
          {waiting.length > 1 && <Text tone="bold">(1 of {waiting.length}) </Text>}
          {describeWaiting(waiting[0])}
        </StatusMessage>
      )}
      {read_only && <StatusMessage severity="warn">{read_only}</StatusMessage>}
    </Stack>
  );
}
