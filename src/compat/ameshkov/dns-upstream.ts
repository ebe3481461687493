import { readStampAddress } from "../../model/values/stamp.ts";
import { decodeStamp, encodeStamp, STAMP_SCHEME } from "../../model/values/stamp-fields.ts";
import { readDnsUpstream } from "../../model/values/url.ts";
import { catchValueError, ValueError } from "../../model/values/value-error.ts";
import { HAS_QUIC } from "../../runtime.ts";
import type { ImportReport } from "../import-report.ts";

const ORIGIN = { label: "--dns-upstream" };
const URL_PARTS = /^(\w+):\/\/(?:[^/?#]*@)?([^/?#]*)/;
const SO_REFUSED = "so queries that are not redirected are refused";

/**
 * Converts an upstream from the forms of AdGuard's dnsproxy, which the tool uses, to our `dns.upstream`.
 * Returns undefined if it is unusable.
 */
export function translateDnsUpstream(text: string, report: ImportReport): string | undefined {
  if (STAMP_SCHEME.test(text)) {
    const stamp = report.attempt(ORIGIN, () => translateStamp(text, report));
    return stamp && keepIfUsable(stamp, report);
  }
  const [, rawScheme = "", authority = ""] = URL_PARTS.exec(text) ?? [];
  const scheme = fitToRuntime(rawScheme.toLowerCase(), report);
  // The validator checks URLs with a path later, and rejects an unknown scheme.
  if (!["", "udp", "tcp", "tls", "quic"].includes(scheme)) return text.replace(/^\w+/, scheme);
  return keepIfUsable(
    scheme ? `${scheme}://${authority.replace(/:$/, "")}` : text,
    report,
    "Name one server.",
  );
}

/** Returns the scheme to use. A runtime without QUIC asks the same server over TCP, still encrypted and verified. */
function fitToRuntime<T extends string>(scheme: T, report: ImportReport): T | "tls" | "https" {
  if (HAS_QUIC || (scheme !== "quic" && scheme !== "h3")) return scheme;
  const overTcp = scheme === "h3" ? "https" : "tls";
  report.warn(ORIGIN, `Node and Deno lack QUIC, so the server is asked by ${overTcp}://`);
  return overTcp;
}

/** Drops an invalid upstream with a warning. That is no error, since the tool starts with one and fails only later. */
function keepIfUsable(upstream: string, report: ImportReport, fix?: string): string | undefined {
  const error = catchValueError(() => readDnsUpstream(upstream));
  if (!(error instanceof ValueError)) return upstream;
  return report.warn(ORIGIN, `${error.message}, ${SO_REFUSED}`, fix ?? error.fix);
}

function translateStamp(text: string, report: ImportReport): string {
  const fields = decodeStamp(text);
  const hasBadAddress = catchValueError(() => readStampAddress(fields.address)) instanceof ValueError;
  if (fields.transport === "dnscrypt") return text;
  // A stamp's address must be an IP, but some have a host name, which a URL allows.
  if (fields.transport === "udp") return hasBadAddress ? `udp://${fields.address}` : text;
  // The tool never checks the hashes, so a stamp that has worked for years may have ones that no longer match.
  if (fields.hashes.length > 0)
    report.warn(
      ORIGIN,
      "as in the original, the stamp's certificate hashes are ignored, though the certificate is verified",
      "To enforce them, give the original stamp as dns.upstream in a sni-edge file.",
    );
  return encodeStamp({
    ...fields,
    transport: fitToRuntime(fields.transport, report),
    hashes: [],
    address: hasBadAddress ? "" : fields.address,
    // Go puts a slash before a URL's path if it has none.
    path: fields.path.replace(/^[^/]/, "/$&"),
  });
}
