// ameshkov/sniproxy's flags.
import { isIpv6, parseIp } from "../../address/ip.ts";
import { joinHostPort } from "../../address/socket-address.ts";
import type { Config } from "../../model/config.ts";
import { quote } from "../../model/problem.ts";
import { readIp, readPort } from "../../model/values/address.ts";
import { ValueError } from "../../model/values/value-error.ts";
import { formatSize } from "../../text/size.ts";
import { Draft, EVERY_ADDRESS, type Keys } from "../draft.ts";
import { fileDestination } from "../log-files.ts";
import type { Flags } from "./flags.ts";
import { parseFloat64, readInteger } from "./go-strconv.ts";
import { addRoutes, usableGlobs } from "./routes.ts";
import { readUpstream } from "./dns-upstream.ts";

/** Bytes a second that no link reaches, for a rule that lifts the limit. */
const UNLIMITED = 1e12;
const SLOWEST = 0.001;
const PRIVATE_FILE = 0o600;

const DIFFERENCES = [
  "A refused client gets a TLS alert or an HTTP status, not a silent close.",
  "Clients without a name, and names that lead back to the router, are refused.",
  "A server name with a port or brackets is refused.",
  "Each request of an HTTP connection is routed by its own Host, not by that of the first.",
  "DNS queries of other types than A and AAAA are answered.",
  "Logs are in sni-edge's format.",
];

export function translateAmeshkov(flags: Flags): Draft {
  const draft = new Draft("ameshkov/sniproxy", DIFFERENCES);
  for (const protocol of ["tls", "http"] as const) {
    const listen = readListen(protocol, flags, draft);
    if (listen) draft.addListener(protocol, { listen, protocol }, { label: `--${protocol}-port` });
  }
  for (const label of new Set(flags.strays)) {
    const fix = "Repeat a flag for each value, and quote patterns so that the shell leaves * alone.";
    draft.warn({ label }, "as in the original, a word that is no flag's value is ignored", fix);
  }
  addRoutes(flags, draft);
  Object.assign(draft.settings, {
    dns: readDns(flags, draft),
    limits: readLimits(flags, draft),
    names_as_sent: true,
    resolver: { search_requested: true },
    timeouts: { connect: "10s", idle: "off" },
    log: {
      to: flags.output ? fileDestination(flags.output) : "stderr",
      level: flags.verbose ? "debug" : undefined,
    },
  });
  draft.adjust = adjust;
  return draft;
}

/** Undefined for port 0, with which the original listens where no client would find it. */
function readListen(
  service: "tls" | "http" | "dns",
  flags: Flags,
  draft: Draft,
): string | number | undefined {
  const ip = draft.attempt({ label: `--${service}-address` }, () => readIp(flags[`${service}-address`]));
  const port = draft.attempt({ label: `--${service}-port` }, () => {
    const number = readInteger(flags[`${service}-port`]);
    return number === 0 ? undefined : readPort(String(number));
  });
  return !ip || !port || ip === "0.0.0.0" || ip === "::" ? port : joinHostPort(ip, port);
}

function readDns(flags: Flags, draft: Draft): Keys | undefined {
  let ipv4 = flags["dns-redirect-ipv4-to"] || undefined;
  let ipv6 = flags["dns-redirect-ipv6-to"] || undefined;
  if (ipv6 && !isIpv6(parseIp(ipv6) ?? ":")) {
    draft.warn(
      { label: "--dns-redirect-ipv6-to" },
      "this is an IPv4 address, so AAAA queries get no address",
    );
    ipv4 ??= ipv6;
    ipv6 = undefined;
  }
  if (!ipv4 && !ipv6)
    draft.error(
      {},
      "there is no address to redirect names to",
      "Give this machine's with --dns-redirect-ipv4-to or --dns-redirect-ipv6-to.",
    );
  draft.place(["dns"], { label: "--dns-port" });
  draft.place(["dns", "upstream"], { label: "--dns-upstream" });
  for (const family of ["ipv4", "ipv6"])
    draft.place(["dns", family], { label: `--dns-redirect-${family}-to` });
  const drop = usableGlobs("dns-drop-rule", flags["dns-drop-rule"] ?? [], draft);
  const redirect = usableGlobs("dns-redirect-rule", flags["dns-redirect-rule"] ?? ["*"], draft);
  draft.differences.add(
    "As before, the DNS server answers everyone. Remove dns.allow for local clients only.",
  );
  const upstream = readUpstream(flags["dns-upstream"], !redirect.includes("*"), draft);
  const listen = readListen("dns", flags, draft);
  if (!listen) return undefined;
  return {
    listen,
    // Without the dot, this one name would be a keyword.
    redirect: redirect.map((glob) => (glob === "routes" ? "routes." : glob)),
    drop: drop.length > 0 ? drop : undefined,
    ipv4,
    ipv6,
    upstream,
    allow: [...EVERY_ADDRESS],
  };
}

function readLimits(flags: Flags, draft: Draft): Keys | undefined {
  const overall = draft.attempt({ label: "--bandwidth-rate" }, () => readRate(flags["bandwidth-rate"]));
  const rules = (flags["bandwidth-rule"] ?? []).flatMap((rule) => {
    const origin = { label: "--bandwidth-rule" };
    const [, pattern, written] = /^([^:]*):(.*)$/s.exec(rule) ?? [];
    if (pattern === undefined || written === undefined)
      return draft.error(origin, `${quote(rule)} has no rate`, "Write PATTERN:RATE.") ?? [];
    const bandwidth = formatSize(draft.attempt(origin, () => readRate(written)) || UNLIMITED);
    return usableGlobs("bandwidth-rule", [pattern], draft).map((glob) => [glob, bandwidth] as const);
  });
  // A pattern that is given twice has its last rate.
  const names = Array.from(new Map(rules), ([glob, bandwidth]) => ({ glob, bandwidth }));
  if (overall) draft.differences.add("--bandwidth-rate gives its full rate, which the original halves.");
  if (names.length > 0) draft.differences.add("--bandwidth-rule takes effect. The first that matches wins.");
  if (!overall && names.length === 0) return undefined;
  return {
    bandwidth: overall ? formatSize(overall) : undefined,
    names: names.length > 0 ? names : undefined,
  };
}

/** Zero is no limit, and so is any number that is not above it. */
function readRate(text: string): number {
  const rate = parseFloat64(text);
  if (rate === undefined)
    throw new ValueError(`${quote(text)} is not a rate`, "Give bytes a second, or 0 for no limit.");
  return rate > 0 && rate < UNLIMITED ? Math.max(rate, SLOWEST) : 0;
}

function adjust({ listeners, log }: Config): void {
  for (const listener of listeners) {
    listener.refusal = { bytes: [], silentFor: [] };
    listener.firstRequestOnly = true;
  }
  for (const each of [log, log.access]) if (each && each.to.kind === "file") each.to.mode = PRIVATE_FILE;
}
