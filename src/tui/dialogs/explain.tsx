import { Box } from "ink";
import type { ReactNode } from "react";
import type { Explanation } from "../../routing/explain.ts";
import { Dialog, useDialog } from "../components/dialog.tsx";
import { Labelled, Message } from "../components/text.tsx";
import { COMMAS } from "../forms/field.ts";
import { FieldList, FORM_WIDTH } from "../forms/field-list.tsx";
import { useFields } from "../forms/use-fields.ts";
import { useRequest } from "../hooks/use-request.ts";
import { useRouter, useRouterState } from "../hooks/use-router.tsx";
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
  const { call } = useRouter();
  const { escape: close } = useDialog();
  const listeners = useRouterState().status?.listeners ?? [];
  const usual = listeners.find(({ protocol }) => protocol === "tls") ?? listeners[0];
  const others = listeners.filter((other) => other !== usual).map((other) => other.name);
  const fields = useFields(
    [
      { key: "name", label: "Name", blank: "none", help: "" },
      { key: "listener", label: "Listener", blank: usual?.name, choices: others, help: "" },
      { key: "alpn", label: "ALPN", blank: "none", help: "" },
      { key: "from", label: "Client IP", blank: "any", help: "" },
      { key: "tls", label: "Speaks TLS", blank: "yes", choices: ["no"], help: "" },
    ],
    { name },
  );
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
      <Box marginTop={1} minHeight={4} flexDirection="column" overflowY="hidden">
        {error !== undefined && <Message severity="warn">{error}</Message>}
        {data && <Answer {...data} />}
      </Box>
    </Dialog>
  );
}

function Answer({ outcome, backends, route, why, notes, passed_over }: Explanation): ReactNode {
  const facts = [
    ...(route ? [["route", route.line ? `${route.name} (line ${route.line})` : route.name]] : []),
    ["why", why],
    ...notes.map((note) => ["also", note]),
    ...passed_over.map((loser) => ["not", `${loser.name}: ${loser.why}`]),
  ];
  return (
    <>
      <Message severity={outcome === "forward" ? "good" : "bad"} tone="bold">
        {`${VERDICTS[outcome]} ${backends.join(", ")}`}
      </Message>
      {facts.map(([label, text]) => (
        <Labelled key={`${label} ${text}`} label={`  ${label}`} indent={10}>
          {text}
        </Labelled>
      ))}
    </>
  );
}
