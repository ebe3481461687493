import { isIpv6, parseIp } from "../../address/ip.ts";
import { joinHostPort } from "../../address/socket-address.ts";
import type { Config } from "../../model/config.ts";
import { quote } from "../../model/problem.ts";
import { readIp, readPort } from "../../model/values/address.ts";
import { ValueError } from "../../model/values/value-error.ts";
import { formatExactSize } from "../../text/size.ts";
import { ALL_IP_RANGES, ImportedConfig, type Keys } from "../imported-config.ts";
import { setLogFileMode, toLogDestination } from "../log-files.ts";
import { translateDnsUpstream } from "./dns-upstream.ts";
import type { AmeshkovFlags } from "./flags.ts";
import { parseGoFloat, readGoInteger } from "./go-strconv.ts";
import { addFlagRoutes, readGlobs } from "./routes.ts";

/** No link reaches this many bytes a second, so a rule can use it to lift the limit. */
const UNLIMITED_RATE = 1e12;
const MIN_RATE = 0.001;
const LOG_FILE_MODE = 0o600;

const DIFFERENCES = [
  "A refused client gets a TLS alert or an HTTP status, not a silent close.",
  "Clients without a name, and names that lead back to the router, are refused.",
  "A server name with a port or brackets is refused.",
  "Each request of an HTTP connection is routed by its own Host, not by that of the first.",
  "DNS queries of other types than A and AAAA are answered.",
  "Logs are in sni-edge's format.",
];

export function translateAmeshkov(flags: AmeshkovFlags): ImportedConfig {
  const imported = new ImportedConfig("ameshkov/sniproxy", DIFFERENCES);
  for (const protocol of ["tls", "http"] as const) {
    const listen = readListen(protocol, flags, imported);
    if (listen) imported.addListener(protocol, { listen, protocol }, { label: `--${protocol}-port` });
  }
  for (const label of new Set(flags.strays)) {
    const fix = "Repeat a flag for each value, and quote patterns so that the shell leaves * alone.";
    imported.warn({ label }, "as in the original, a word that is no flag's value is ignored", fix);
  }
  addFlagRoutes(flags, imported);
  Object.assign(imported.settings, {
    dns: readDns(flags, imported),
    limits: readLimits(flags, imported),
    names_as_sent: true,
    resolver: { search_requested: true },
    timeouts: { connect: "10s", idle: "off" },
    log: {
      to: flags.output ? toLogDestination(flags.output) : "stderr",
      level: flags.verbose ? "debug" : undefined,
    },
  });
  imported.applyQuirks = applyQuirks;
  return imported;
}

/** Returns a `listen` key. Port 0 gives undefined, since no client would find the tool's random port. */
function readListen(
  service: "tls" | "http" | "dns",
  flags: AmeshkovFlags,
  imported: ImportedConfig,
): string | number | undefined {
  const ip = imported.attempt({ label: `--${service}-address` }, () => readIp(flags[`${service}-address`]));
  const port = imported.attempt({ label: `--${service}-port` }, () => {
    const number = readGoInteger(flags[`${service}-port`]);
    return number === 0 ? undefined : readPort(String(number));
  });
  return !ip || !port || ip === "0.0.0.0" || ip === "::" ? port : joinHostPort(ip, port);
}

function readDns(flags: AmeshkovFlags, imported: ImportedConfig): Keys | undefined {
  let ipv4 = flags["dns-redirect-ipv4-to"] || undefined;
  let ipv6 = flags["dns-redirect-ipv6-to"] || undefined;
  if (ipv6 && !isIpv6(parseIp(ipv6) ?? ":")) {
    const origin = { label: "--dns-redirect-ipv6-to" };
    imported.warn(origin, "this is an IPv4 address, so AAAA queries get no address");
    ipv4 ??= ipv6;
    ipv6 = undefined;
  }
  if (!ipv4 && !ipv6) {
    const fix = "Give this machine's with --dns-redirect-ipv4-to or --dns-redirect-ipv6-to.";
    imported.error({}, "there is no address to redirect names to", fix);
  }
  imported.setOrigin(["dns"], { label: "--dns-port" });
  imported.setOrigin(["dns", "upstream"], { label: "--dns-upstream" });
  for (const family of ["ipv4", "ipv6"])
    imported.setOrigin(["dns", family], { label: `--dns-redirect-${family}-to` });
  const drop = readGlobs("dns-drop-rule", flags["dns-drop-rule"], imported);
  const rules = flags["dns-redirect-rule"];
  const redirect = rules.length > 0 ? readGlobs("dns-redirect-rule", rules, imported) : ["*"];
  imported.differences.add(
    "As before, the DNS server answers everyone. Remove dns.allow for local clients only.",
  );
  const upstream = translateDnsUpstream(flags["dns-upstream"], imported);
  const listen = readListen("dns", flags, imported);
  if (!listen) return undefined;
  return {
    listen,
    // In our `dns.redirect`, "routes" is a keyword. A final dot makes it a name.
    redirect: redirect.map((glob) => (glob === "routes" ? "routes." : glob)),
    drop: drop.length > 0 ? drop : undefined,
    ipv4,
    ipv6,
    upstream,
    allow: ALL_IP_RANGES,
  };
}

function readLimits(flags: AmeshkovFlags, imported: ImportedConfig): Keys | undefined {
  const overall = imported.attempt({ label: "--bandwidth-rate" }, () => readRate(flags["bandwidth-rate"]));
  const rules = flags["bandwidth-rule"].flatMap((rule) => {
    const origin = { label: "--bandwidth-rule" };
    const [, pattern, rate] = /^([^:]*):(.*)$/s.exec(rule) ?? [];
    if (pattern === undefined || rate === undefined)
      return imported.error(origin, `${quote(rule)} has no rate`, "Write PATTERN:RATE.") ?? [];
    const bandwidth = formatExactSize(imported.attempt(origin, () => readRate(rate)) || UNLIMITED_RATE);
    return readGlobs("bandwidth-rule", [pattern], imported).map((glob) => [glob, bandwidth] as const);
  });
  // If a pattern is given twice, its last rate wins.
  const names = Array.from(new Map(rules), ([glob, bandwidth]) => ({ glob, bandwidth }));
  if (overall) imported.differences.add("--bandwidth-rate gives its full rate, which the original halves.");
  if (names.length > 0)
    imported.differences.add("--bandwidth-rule takes effect. The first that matches wins.");
  if (!overall && names.length === 0) return undefined;
  return {
    bandwidth: overall ? formatExactSize(overall) : undefined,
    names: names.length > 0 ? names : undefined,
  };
}

/** Returns bytes a second, or 0 for no limit, which is also what a negative rate or NaN means. */
function readRate(text: string): number {
  const rate = parseGoFloat(text);
  if (rate === undefined)
    throw new ValueError(`${quote(text)} is not a rate`, "Give bytes a second, or 0 for no limit.");
  return rate > 0 && rate < UNLIMITED_RATE ? Math.max(rate, MIN_RATE) : 0;
}

function applyQuirks(config: Config): void {
  for (const listener of config.listeners) {
    listener.refusal = { bytes: [], silentFor: [] };
    listener.firstRequestOnly = true;
  }
  setLogFileMode(config, LOG_FILE_MODE);
}
