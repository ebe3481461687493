// Each connection from a site starts with a TLS hello that offers two protocols: SITE_ALPN, and a one-time ticket.
// A worker checks the ticket with one HMAC, so a stranger never gets as far as a TLS handshake.
import { computeMac, macsAreEqual } from "./mac.ts";

export const SITE_ALPN = "sni-edge-site/1";

export interface Ticket {
  /**
   * A link's ticket has a random serial, and its key is the site's fingerprint, which is never sent in the clear.
   * The tickets of spares count up from 1, and their key is the secret of the link's session.
   */
  kind: "link" | "spare";
  siteId: string;
  serial: number;
  mac: Buffer;
}

const TICKET = /^(link|spare)\.([\da-f]{16})\.([1-9]\d{0,14})\.([\da-f]{32})$/;
const ID_LENGTH = 8;

/** Returns the name by which tickets refer to a site. It reveals nothing of the fingerprint. */
export function siteIdOf(fingerprint: string): string {
  return computeMac(fingerprint, "id", 0).toString("hex", 0, ID_LENGTH);
}

export function encodeTicket({ kind, siteId, serial }: Omit<Ticket, "mac">, key: string): string {
  return `${kind}.${siteId}.${serial}.${computeMac(key, kind, serial).toString("hex")}`;
}

export function parseTicket(text: string): Ticket | undefined {
  const [, kind, siteId, serial, mac] = TICKET.exec(text) ?? [];
  if (!siteId || !mac) return undefined;
  return { kind: kind as Ticket["kind"], siteId, serial: Number(serial), mac: Buffer.from(mac, "hex") };
}

export function isTicketGenuine({ kind, serial, mac }: Ticket, key: string): boolean {
  return macsAreEqual(mac, computeMac(key, kind, serial));
}
