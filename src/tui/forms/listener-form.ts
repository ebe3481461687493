import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Fields } from "../../config/edit/edit.ts";
import type { Problem } from "../../config/problem.ts";
import type { Ui } from "../ui.ts";
import { applyTexts, toTexts } from "./convert.ts";
import { COMMAS, type FieldSpec, type Texts } from "./field.ts";
import { Form } from "./form.ts";
import { ACCESS } from "./route-fields.ts";
import { saveEdit } from "./save.ts";

const FLAG = { blank: "no", choices: ["yes"], more: true };

const KEYS: FieldSpec[] = [
  {
    key: "listen",
    label: "Address",
    help: "A port for every address, or 192.0.2.1:443, [::1]:443 or unix:/run/edge.sock. For tcp, also 7000-7010.",
  },
  {
    key: "protocol",
    label: "Protocol",
    blank: "tls",
    choices: ["http", "tcp", "quic", "postgres"],
    help: "Where the name is read from. tcp reads none.",
  },
  {
    key: "redirect_https",
    label: "Redirect",
    blank: "no",
    applies: ({ protocol }) => protocol === "http",
    help: "yes sends requests that no route takes to HTTPS. A port may stand in its place.",
  },
  ...ACCESS,
  {
    key: "accept_proxy",
    label: "Accept PROXY",
    blank: "from no one",
    more: true,
    separator: COMMAS,
    help: "The load balancers that send a PROXY header, such as 10.0.0.0/8.",
  },
  {
    key: "access_log",
    label: "Access log",
    blank: "the usual one",
    more: true,
    help: "A file of its own, or no.",
  },
  { ...FLAG, key: "ipv6_only", label: "IPv6 only", help: "Leaves the port free on IPv4." },
  { ...FLAG, key: "reuse_port", label: "Share the port", help: "Lets another process listen on it too." },
  {
    ...FLAG,
    key: "dump_requests",
    label: "Dump requests",
    help: "Logs the bytes of requests that cannot be read.",
  },
  {
    ...FLAG,
    key: "route_unreadable",
    label: "Unreadable",
    help: "Sends what cannot be read to the default route.",
  },
];

export const LISTENER_FIELDS: FieldSpec[] = [
  { key: "name", label: "Name", help: "What routes call it, such as https." },
  ...KEYS,
];

/** Edits the listener of that name, or adds one. */
export async function openListenerForm(ui: Ui, name?: string): Promise<void> {
  const subject = name === undefined ? undefined : ({ kind: "listener", name } as const);
  const expected = subject ? await ui.call("fields", subject) : {};
  const fieldsOf = (texts: Texts): Fields => applyTexts(KEYS, expected, texts);
  ui.open(
    new Form(ui, {
      title: subject ? `Edit listener ${name}` : "Add a listener",
      fields: LISTENER_FIELDS,
      texts: { ...toTexts(KEYS, expected), name: name ?? "" },
      start: subject && "listen",
      review: (texts) => review(ui, texts.name ?? "", fieldsOf(texts), name),
      async save(texts) {
        const [fields, chosen = ""] = [fieldsOf(texts), texts.name];
        if (!subject) return saveEdit(ui, { op: "add_listener", name: chosen, fields }, "Added");
        const rename = chosen === name ? undefined : chosen;
        if (!rename && isDeepStrictEqual(fields, expected)) return ui.notify("good", "Nothing was changed");
        await saveEdit(ui, { op: "change", subject, fields, rename, expected }, "Changed");
      },
    }),
  );
}

async function review(ui: Ui, name: string, fields: Fields, replacing?: string): Promise<Problem[]> {
  const refuse = (key: string, message: string): Problem[] => [{ severity: "error", key, message }];
  if (name === "") return refuse("name", "the listener needs a name");
  if (name !== replacing && ui.status?.listeners.some((other) => other.name === name))
    return refuse("name", "another listener has this name");
  if (!fields.listen) return refuse("listen", "the listener needs a port or an address");
  const { reviewListener } = await import("./review-listener.ts");
  return reviewListener(name, fields, dirname(ui.status?.file ?? ""));
}
