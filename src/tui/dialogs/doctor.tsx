import { Box } from "ink";
import { memo } from "react";
import type { Diagnosis } from "../../control/messages.ts";
import { count } from "../../text/count.ts";
import { Labelled, Message, Text } from "../components/index.ts";
import { useRequest, useRouter } from "../hooks/index.ts";
import { Pager } from "./pager.tsx";

const SEVERITIES = { fault: "bad", warning: "warn", ok: "good" } as const;
const MAX_SHOWN = 200;

export function DoctorDialog() {
  const { call } = useRouter();
  const { data, error, loading } = useRequest("doctor", () => call("doctor"));
  return (
    <Pager title="Doctor">
      {loading && <Text tone="dim">Checking the host, the names and the backends…</Text>}
      {error !== undefined && <Message severity="bad">{error}</Message>}
      {data && <Results results={data} />}
    </Pager>
  );
}

const Results = memo(function Results({ results }: { results: Diagnosis[] }) {
  const { fault = [], warning = [], ok = [] } = Object.fromEntries(Map.groupBy(results, (it) => it.severity));
  return (
    <>
      <Box marginBottom={1}>
        <Text tone="bold">{`${count(fault.length, "fault")}, ${count(warning.length, "warning")}, ${ok.length} passed`}</Text>
      </Box>
      {[...fault, ...warning, ...ok].slice(0, MAX_SHOWN).map((result, index) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: the list never changes
        <Result key={index} {...result} />
      ))}
      {results.length > MAX_SHOWN && (
        <Text tone="dim">The doctor command lists {results.length - MAX_SHOWN} more.</Text>
      )}
    </>
  );
});

function Result({ severity, route, backend, message, fix }: Diagnosis) {
  const subject = [route, backend].filter(Boolean).join(" → ");
  return (
    <>
      <Message severity={SEVERITIES[severity]}>{subject ? `${subject}: ${message}` : message}</Message>
      {fix && (
        <Labelled label="" indent={2} tone="dim">
          {fix}
        </Labelled>
      )}
    </>
  );
}
