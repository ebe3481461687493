import { Box } from "ink";
import { memo, type ReactNode } from "react";
import type { Diagnosis } from "../../control/messages.ts";
import { pluralize } from "../../text/pluralize.ts";
import { Labelled, StatusMessage, Text } from "../components/index.ts";
import { useRequest, useRouter } from "../hooks/index.ts";
import { Pager } from "./pager.tsx";

const SEVERITIES = { fault: "bad", warning: "warn", ok: "good" } as const;
const MAX_SHOWN = 200;

export function DoctorDialog(): ReactNode {
  const { call } = useRouter();
  const { data, error, loading } = useRequest("doctor", () => call("doctor"));
  return (
    <Pager title="Doctor">
      {loading && <Text tone="dim">Checking the host, the names and the backends…</Text>}
      {error !== undefined && <StatusMessage severity="bad">{error}</StatusMessage>}
      {data && <Results results={data} />}
    </Pager>
  );
}

const Results = memo(function Results({ results }: { results: Diagnosis[] }): ReactNode {
  const bySeverity = Map.groupBy(results, ({ severity }) => severity);
  const { fault = [], warning = [], ok = [] } = Object.fromEntries(bySeverity);
  return (
    <>
      <Box marginBottom={1}>
        <Text tone="bold">{`${pluralize(fault.length, "fault")}, ${pluralize(warning.length, "warning")}, ${ok.length} passed`}</Text>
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

function Result({ severity, route, backend, message, fix }: Diagnosis): ReactNode {
  const subject = [route, backend].filter(Boolean).join(" → ");
  return (
    <>
      <StatusMessage severity={SEVERITIES[severity]}>
        {subject ? `${subject}: ${message}` : message}
      </StatusMessage>
      {fix && (
        <Labelled label="" indent={2} tone="dim">
          {fix}
        </Labelled>
      )}
    </>
  );
}
