import { readDnsUpstream } from "../../model/values/url.ts";
import { catchValueError, ValueError } from "../../model/values/value-error.ts";
import type { ImportReport } from "../import-report.ts";

const ORIGIN = { label: "--dns-upstream" };
const URL_PARTS = /^(\w+):\/\/(?:[^/?#]*@)?([^/?#]*)/;
const SO_REFUSED = "so queries that are not redirected are refused";

/** A stamp's first byte is an index into this list. Eight bytes of properties follow. */
const STAMP_PROTOCOLS = ["udp", "dnscrypt", "https", "tls", "quic"];
const STAMP_HEADER_BYTES = 9;
/** In a stamp's list, this bit of an item's length means that another item follows. */
const MORE_ITEMS = 0x80;

/**
 * Converts an upstream from the forms of AdGuard's dnsproxy, which the tool uses, to our `dns.upstream`.
 * Returns undefined if it is unusable. `isNeeded` is false if every name is redirected.
 */
export function translateDnsUpstream(
  raw: string,
  isNeeded: boolean,
  report: ImportReport,
): string | undefined {
  const text = /^sdns:\/\//i.test(raw) ? report.attempt(ORIGIN, () => stampToUrl(raw)) : raw;
  if (text === undefined) return undefined;
  const [, rawScheme = "", authority = ""] = URL_PARTS.exec(text) ?? [];
  let scheme = rawScheme.toLowerCase();
  if (scheme === "dnscrypt") {
    const fix = "Use udp://, tcp://, tls:// or https://.";
    return isNeeded
      ? report.error(ORIGIN, "DNSCrypt is not supported", fix)
      : report.warn(ORIGIN, `DNSCrypt is not supported, ${SO_REFUSED}`, fix);
  }
  if (scheme === "h3" || scheme === "quic") {
    scheme = scheme === "h3" ? "https" : "tls";
    report.warn(ORIGIN, `QUIC is not supported, so the server is asked by ${scheme}://`);
  }
  if (scheme === "https") return text.replace(/^\w+/, scheme);
  // The validator rejects an unknown scheme later.
  if (!["", "udp", "tcp", "tls"].includes(scheme)) return text;

  const upstream = scheme ? `${scheme}://${authority.replace(/:$/, "")}` : text;
  const error = catchValueError(() => readDnsUpstream(upstream));
  if (!(error instanceof ValueError)) return upstream;
  // This is only a warning, because the tool starts with a bad address and fails at its first query.
  return report.warn(ORIGIN, `${error.message}, ${SO_REFUSED}`, "Name one server.");
}

/** Decodes a DNS stamp (sdns://), which is a header followed by length-prefixed fields. */
function stampToUrl(text: string): string {
  const bytes = Buffer.from(text.slice("sdns://".length), "base64url");
  const invalid = new ValueError("this is not a DNS stamp", "Give the server's tls:// or https:// URL.");
  let at = STAMP_HEADER_BYTES;
  const readField = (length = bytes[at]): string => {
    if (length === undefined || at + length >= bytes.length) throw invalid;
    at += 1 + length;
    return bytes.toString("utf8", at - length, at);
  };
  const protocol = STAMP_PROTOCOLS[bytes[0] ?? -1];
  if (protocol === undefined) throw invalid;
  const address = readField();
  if (protocol === "udp" || protocol === "dnscrypt") return `${protocol}://${address}`;
  // Skip the certificate hashes, which the tool does not check either.
  for (let hasMore = true; hasMore; ) {
    const length = bytes[at] ?? 0;
    hasMore = length >= MORE_ITEMS;
    readField(length % MORE_ITEMS);
  }
  return `${protocol}://${readField()}${protocol === "https" ? readField() : ""}`;
}
