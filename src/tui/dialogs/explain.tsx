import type { ReactNode } from "react";
import type { Explanation } from "../../routing/explain.ts";
import { Dialog, type Fact, Facts, Message, Stack, useDialog } from "../components/index.ts";
import { COMMAS, defineFields } from "../forms/field.ts";
import { FieldList, FORM_WIDTH } from "../forms/field-list.tsx";
import { useFields } from "../forms/use-fields.ts";
import { useRequest, useRouter } from "../hooks/index.ts";
import { useKeys } from "../keys/use-keys.tsx";

const TYPING_PAUSE_MS = 50;

const VERDICTS: Record<Explanation["outcome"], string> = {
  forward: "Goes to",
  block: "Blocked",
  drop: "Dropped",
  denied: "Refused",
  redirect: "Redirected to HTTPS",
  no_route: "No route takes it",
};

/** Says, as the user types, which route a name would take. */
export function ExplainDialog({ name = "" }: { name?: string }): ReactNode {
  const { call, status } = useRouter();
  const { escape: close } = useDialog();
  const listeners = status?.listeners ?? [];
  const usual = listeners.find(({ protocol }) => protocol === "tls") ?? listeners[0];
  const others = listeners.filter((other) => other !== usual).map((other) => other.name);
  const specs = defineFields({
    name: { blank: "none" },
    listener: { blank: usual?.name, choices: others },
    alpn: { label: "ALPN", blank: "none" },
    from: { label: "Client IP", blank: "any" },
    tls: { label: "Speaks TLS", blank: "yes", choices: ["no"] },
  });
  const fields = useFields(specs, { name });
  useKeys([...fields.bindings, close], fields.keyOptions);

  const { texts } = fields;
  const question = {
    name: texts.name ?? "",
    listener: texts.listener || undefined,
    alpn: texts.alpn?.split(COMMAS).filter(Boolean),
    from: texts.from || undefined,
    not_tls: texts.tls === "no" || undefined,
  };
  const { data, error } = useRequest(question, () => call("explain", question), { delayMs: TYPING_PAUSE_MS });
  return (
    <Dialog title="Test a name" width={FORM_WIDTH}>
      <FieldList fields={fields} />
      <Stack marginTop={1} minHeight={4}>
        {error !== undefined && <Message severity="warn">{error}</Message>}
        {data && <Answer {...data} />}
      </Stack>
    </Dialog>
  );
}

function Answer({ outcome, backends, route, why, notes, passed_over }: Explanation): ReactNode {
  const facts: Fact[] = [
    ["  route", route?.line ? `${route.name} (line ${route.line})` : route?.name],
    ["  why", why],
    ...notes.map((note): Fact => ["  also", note]),
    ...passed_over.map((loser): Fact => ["  not", `${loser.name}: ${loser.why}`]),
  ];
  return (
    <>
      <Message severity={outcome === "forward" ? "good" : "bad"} tone="bold">
        {`${VERDICTS[outcome]} ${backends.join(", ")}`}
      </Message>
      <Facts facts={facts} indent={10} />
    </>
  );
}
