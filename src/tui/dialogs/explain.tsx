import type { ReactNode } from "react";
import type { Explanation } from "../../routing/explain.ts";
import { Dialog, type KeyValue, KeyValues, Stack, StatusMessage, useDialog } from "../components/index.ts";
import { defineFields, LIST_SEPARATOR } from "../forms/field.ts";
import { FieldList, FORM_WIDTH } from "../forms/field-list.tsx";
import { useFields } from "../forms/use-fields.ts";
import { useRequest, useRouter } from "../hooks/index.ts";
import { useKeys } from "../keys/index.ts";

const DEBOUNCE_MS = 50;

const OUTCOMES: Record<Explanation["outcome"], string> = {
  forward: "Goes to",
  block: "Blocked",
  drop: "Dropped",
  denied: "Refused",
  redirect: "Redirected to HTTPS",
  no_route: "No route takes it",
};

/** Shows which route a name would take, as the user types it. */
export function ExplainDialog({ name = "" }: { name?: string }): ReactNode {
  const { call, status } = useRouter();
  const { escapeKey } = useDialog();
  const listeners = status?.listeners ?? [];
  const initial = listeners.find(({ protocol }) => protocol === "tls") ?? listeners[0];
  const others = listeners.filter((other) => other !== initial).map((other) => other.name);
  const specs = defineFields({
    name: { blank: "none" },
    listener: { blank: initial?.name, choices: others },
    alpn: { label: "ALPN", blank: "none" },
    from: { label: "Client IP", blank: "any" },
    tls: { label: "Speaks TLS", blank: "yes", choices: ["no"] },
  });
  const fields = useFields(specs, { name });
  useKeys([...fields.bindings, escapeKey], fields.keyOptions);

  const { texts } = fields;
  const question = {
    name: texts.name ?? "",
    listener: texts.listener || undefined,
    alpn: texts.alpn?.split(LIST_SEPARATOR).filter(Boolean),
    from: texts.from || undefined,
    not_tls: texts.tls === "no" || undefined,
  };
  const { data, error } = useRequest(question, () => call("explain", question), { debounceMs: DEBOUNCE_MS });
  return (
    <Dialog title="Test a name" width={FORM_WIDTH}>
      <FieldList fields={fields} />
      <Stack marginTop={1} minHeight={4}>
        {error !== undefined && <StatusMessage severity="warn">{error}</StatusMessage>}
        {data && <Answer {...data} />}
      </Stack>
    </Dialog>
  );
}

function Answer({ outcome, backends, route, why, notes, passed_over }: Explanation): ReactNode {
  const items: KeyValue[] = [
    ["  route", route?.line ? `${route.name} (line ${route.line})` : route?.name],
    ["  why", why],
    ...notes.map((note): KeyValue => ["  also", note]),
    ...passed_over.map((other): KeyValue => ["  not", `${other.name}: ${other.why}`]),
  ];
  return (
    <>
      <StatusMessage severity={outcome === "forward" ? "good" : "bad"} tone="bold">
        {`${OUTCOMES[outcome]} ${backends.join(", ")}`}
      </StatusMessage>
      <KeyValues items={items} indent={10} />
    </>
  );
}
