import type { ReactNode } from "react";
import type { ListenerRow } from "../../control/messages.ts";
import type { Problem } from "../../model/problem.ts";
import { readRouterAddress, readSiteName } from "../../model/values/site.ts";
import { catchValueError, ValueError } from "../../model/values/value-error.ts";
import { useRouter, useUi } from "../hooks/index.ts";
import { defineFields, type FieldTexts } from "./field.ts";
import { Form } from "./form.tsx";

const FIELDS = defineFields({
  name: { help: "What routes call it, such as home." },
  address: {
    label: "Router address",
    help: "This router's public name or IP, and the port of a tls listener, such as vps.example.com:443. The site dials it.",
  },
});

/** `onAdded` gets the command that joins the site. It holds the token, so the form keeps it nowhere. */
export function SiteForm({ onAdded }: { onAdded(name: string, command: string): void }): ReactNode {
  const { call, status } = useRouter();
  const { announceChange } = useUi();
  const sites = status?.sites ?? [];

  async function review({ name, address }: FieldTexts): Promise<Problem[]> {
    const refuse = (key: string, message: string, fix: string): Problem[] => [
      { severity: "error", key, message, fix },
    ];
    if (!name) return refuse("name", "the site needs a name", "Type one, such as home.");
    const siteName = catchValueError(() => readSiteName(name));
    if (siteName instanceof ValueError) return refuse("name", siteName.message, siteName.fix);
    if (sites.some((other) => other.name === siteName))
      return refuse("name", "another site has this name", "Choose another.");
    if (!address)
      return refuse(
        "address",
        "the site needs an address to dial",
        "Type this router's, such as vps.example.com:443.",
      );
    const endpoint = catchValueError(() => readRouterAddress(address));
    if (endpoint instanceof ValueError) return refuse("address", endpoint.message, endpoint.fix);
    return reviewPort(endpoint.port, status?.listeners ?? []);
  }

  async function save({ name: typedName = "", address = "" }: FieldTexts): Promise<void> {
    const name = readSiteName(typedName);
    const { command } = await call("add_site", { name, address });
    onAdded(name, command);
    const undo = { label: `added site ${name}`, run: () => call("edit", { op: "remove_site", name }) };
    await announceChange(`Added site ${name}. u undoes it.`, undo);
  }

  return (
    <Form
      title="Add a site"
      specs={FIELDS}
      initial={{ address: sites.findLast(({ router_address }) => router_address)?.router_address ?? "" }}
      startKey="name"
      review={review}
      save={save}
    />
  );
}

/** This is only a warning, since something in front of the router may forward the port. */
function reviewPort(port: number, listeners: ListenerRow[]): Problem[] {
  const addresses = listeners.filter(({ protocol }) => protocol === "tls").map(({ address }) => address);
  if (addresses.length === 0 || addresses.some((address) => address.endsWith(`:${port}`))) return [];
  const fix = `Give the port of ${addresses.join(" or ")}, unless this one is forwarded there.`;
  return [{ severity: "warning", key: "address", message: `no tls listener is on port ${port}`, fix }];
}
