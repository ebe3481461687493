import { describeWaiting } from "../../control/waiting.ts";
import { Message, Stack, Text } from "../components/index.ts";
import { useRouter } from "../hooks/index.ts";

const MAX_ROWS = 4;

/** Shows lasting problems above every view. */
export function Banners() {
  const { status, outage } = useRouter();
  const current = outage === "disconnected" ? undefined : status;
  const { reload_errors: [error] = [], waiting = [], read_only, file } = current ?? {};
  return (
    <Stack flexShrink={0} paddingX={1} maxHeight={MAX_ROWS}>
      {outage === "disconnected" && (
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
