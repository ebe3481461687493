// A connection whose hello offers the reserved ALPN is a site's control link, or one of its spares.
import { parseTicket, SITE_ALPN } from "../../protocol/site/ticket.ts";
import { detachConnection } from "../close/close.ts";
import { refuseClient } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import type { Connection, Handshake } from "../state/connection.ts";

export function claimsToBeSite({ listener, alpn }: Connection): boolean {
  return alpn[0] === SITE_ALPN && listener.protocol === "tls";
}

/** Checks the ticket, and gives a spare to its site's pool and a link to the main thread. */
export function receiveSiteConnection(context: Context, { connection, bytes, length }: Handshake): void {
  const { id, client, alpn, up } = connection;
  const ticket = parseTicket(alpn[1] ?? "");
  const site = ticket && context.sites.findById(ticket.siteId);
  if (!site) {
    refuseClient(context, connection, "denied", "its token is for no site of this router");
    return;
  }
  const { name, state } = site.link;
  // The site may have opened it just before it heard of the upgrade, which is nothing to warn of.
  if (ticket.kind === "spare" && state === "upgrading") {
    detachConnection(context, connection);
    context.sockets.reset(up.from);
    return;
  }
  const fault = site.checkTicket(ticket);
  if (fault !== undefined) {
    refuseClient(context, connection, "denied", `its ticket for site ${name} ${fault}`);
    return;
  }
  detachConnection(context, connection);
  if (ticket.kind === "spare") site.addSpare(up.from, ticket.serial);
  else {
    context.streams.open(id, up.from, new Uint8Array(bytes.subarray(0, length)), "close");
    context.send({ type: "link_arrived", site: name, stream: id, client });
  }
}
