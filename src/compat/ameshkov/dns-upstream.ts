// The value of --dns-upstream, which the original hands to AdGuard's dnsproxy.
import { readDnsUpstream } from "../../model/values/url.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { Draft } from "../draft.ts";

const ORIGIN = { label: "--dns-upstream" };
const URL_PARTS = /^(\w+):\/\/(?:[^/?#]*@)?([^/?#]*)/;
const KINDS_OF_STAMP = ["udp", "dnscrypt", "https", "tls", "quic"];
/** A stamp starts with its kind, and eight bytes of properties. */
const STAMP_HEADER = 9;
/** Set in the length of each of a list's items but the last. */
const MORE = 0x80;

/** The upstream as our file writes it. Undefined if there is none to use. `isNeeded` is false if every name is redirected. */
export function readUpstream(written: string, isNeeded: boolean, draft: Draft): string | undefined {
  const text = /^sdns:\/\//i.test(written) ? draft.attempt(ORIGIN, () => readStamp(written)) : written;
  if (text === undefined) return undefined;
  const [, name, authority = text] = URL_PARTS.exec(text) ?? [];
  const scheme = name?.toLowerCase();
  if (scheme === "dnscrypt") {
    const fix = "Use udp://, tcp://, tls:// or https://.";
    return isNeeded
      ? draft.error(ORIGIN, "DNSCrypt is not supported", fix)
      : draft.warn(ORIGIN, "DNSCrypt is not supported, so queries that are not redirected are refused", fix);
  }
  if (scheme === "h3" || scheme === "quic")
    draft.warn(
      ORIGIN,
      `QUIC is not supported, so the server is asked by ${scheme === "h3" ? "https" : "tls"}://`,
    );
  if (scheme === "https" || scheme === "h3") return text.replace(/^\w+/, "https");
  if (scheme !== undefined && !["udp", "tcp", "tls", "quic"].includes(scheme)) return text;

  const upstream = scheme ? `${scheme === "quic" ? "tls" : scheme}://${authority.replace(/:$/, "")}` : text;
  try {
    readDnsUpstream(upstream);
    return upstream;
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    // The original finds this out at its first query.
    return draft.warn(
      ORIGIN,
      `${error.message}, so queries that are not redirected are refused`,
      "Name one server.",
    );
  }
}

/** The URL that a DNS stamp stands for. */
function readStamp(text: string): string {
  const bytes = Buffer.from(text.slice("sdns://".length), "base64url");
  const invalid = new ValueError("this is not a DNS stamp", "Give the server's tls:// or https:// URL.");
  let at = STAMP_HEADER;
  const take = (length = bytes[at]): string => {
    if (length === undefined || at + length >= bytes.length) throw invalid;
    at += 1 + length;
    return bytes.toString("utf8", at - length, at);
  };
  const kind = KINDS_OF_STAMP[bytes[0] ?? -1];
  if (kind === undefined) throw invalid;
  const address = take();
  if (kind === "udp" || kind === "dnscrypt") return `${kind}://${address}`;
  // The hashes of certificates, which the original does not check either.
  for (let more = true; more; ) {
    const length = bytes[at] ?? 0;
    more = length >= MORE;
    take(length % MORE);
  }
  return `${kind}://${take()}${kind === "https" ? take() : ""}`;
}
