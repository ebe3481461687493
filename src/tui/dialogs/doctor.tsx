import { Box } from "ink";
import { memo, type ReactNode } from "react";
import type { Diagnosis } from "../../control/messages.ts";
import { count } from "../../text/count.ts";
import { Labelled, Message, Text } from "../components/index.ts";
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
      {error !== undefined && <Message severity="bad">{error}</Message>}
      {data && <Findings found={data} />}
    </Pager>
  );
}

/** The worst first. */
const Findings = memo(function Findings({ found }: { found: Diagnosis[] }): ReactNode {
  const only = (wanted: string): Diagnosis[] => found.filter(({ severity }) => severity === wanted);
  const [fault, warning, ok] = [only("fault"), only("warning"), only("ok")];
  return (
    <>
      <Box marginBottom={1}>
        <Text tone="bold">{`${count(fault.length, "fault")}, ${count(warning.length, "warning")}, ${ok.length} passed`}</Text>
      </Box>
      {[...fault, ...warning, ...ok].slice(0, MAX_SHOWN).map((finding, place) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: the list never changes
        <Finding key={place} {...finding} />
      ))}
      {found.length > MAX_SHOWN && (
        <Text tone="dim">The doctor command lists {found.length - MAX_SHOWN} more.</Text>
      )}
    </>
  );
});

function Finding({ severity, route, backend, message, fix }: Diagnosis): ReactNode {
  const about = [route, backend].filter(Boolean).join(" → ");
  return (
    <>
      <Message severity={SEVERITIES[severity]}>{about ? `${about}: ${message}` : message}</Message>
      {fix && (
        <Labelled label="" indent={2} tone="dim">
          {fix}
        </Labelled>
      )}
    </>
  );
}
