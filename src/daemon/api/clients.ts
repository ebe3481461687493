import { parseRanges } from "../../address/range.ts";
import type { ClientRow, ClientSort, Page, PageQuery } from "../../control/messages.ts";
import { type Listing, pageOf, withTieBreak } from "../../control/page.ts";
import { quote } from "../../model/problem.ts";
import { UserError } from "../../text/user-error.ts";
import type { Router } from "../router/router.ts";

type Client = Omit<ClientRow, "denied">;

/** Merges the ranking with the open connections. Workers list those only on request, to keep relaying cheap. */
export async function clientPage(router: Router, query: PageQuery<ClientSort>): Promise<Page<ClientRow>> {
  const open = (await router.workers.call("listClients")).flat();
  const now = Date.now();
  const clients = new Map(
    router.clientRanking.list(now).map((client) => [client.key, { ...client, active: 0 }]),
  );
  for (const { address, active, rate } of open) {
    const found = router.clientRanking.find(address, now);
    const client = clients.get(found.key) ?? { ...found, active: 0 };
    clients.set(client.key, {
      ...client,
      address: client.address === address ? address : client.key,
      active: client.active + active,
      connections: Math.max(client.connections, client.active + active),
      rate: client.rate + rate,
      last_seen: now,
    });
  }
  return pageOf([...clients.values()], query, clientListing(router));
}

export async function closeClient(router: Router, address: string): Promise<number> {
  const ranges = parseRanges(address);
  if (!ranges) throw new UserError(`${quote(address)} is not an IP or a range`);
  return (await router.workers.call("closeClient", ranges)).reduce((sum, closed) => sum + closed, 0);
}

function clientListing({ config }: Router): Listing<Client, ClientSort, ClientRow> {
  const denied = new Set(config.deny?.map(({ text }) => text));
  return {
    key: ({ key }) => key,
    text: ({ address, last_name }) => `${address} ${last_name ?? ""}`,
    orders: {
      connections: ({ connections }) => connections,
      new: ({ connection_rate, connections }) => withTieBreak(Math.floor(connection_rate), connections),
      active: ({ active, connections }) => withTieBreak(active, connections),
      rate: ({ rate, connections }) => withTieBreak(Math.floor(rate), connections),
      refused: ({ refused, connections }) => withTieBreak(refused, connections),
      blocked: ({ blocked, connections }) => withTieBreak(blocked, connections),
    },
    row: (client) => ({
      ...client,
      connection_rate: Math.round(client.connection_rate * 10) / 10,
      rate: Math.round(client.rate),
      denied: denied.has(client.address),
    }),
  };
}
