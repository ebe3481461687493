import type { ParseResult } from "../../config/parse.ts";
import type { Config, Listener, Route } from "../../model/config.ts";
import { type Problem, quote } from "../../model/problem.ts";
import { logDestinationsOf } from "../../telemetry/logs/log-destination.ts";
import type { EngineName } from "./platform.ts";

export function canRunLinuxEngine(): boolean {
  return process.platform === "linux" && process.versions.bun !== undefined;
}

export function chooseEngine(requested: EngineName | undefined): EngineName {
  const preferred = requested ?? process.env.SNI_EDGE_ENGINE;
  if (preferred === "portable" || preferred === "linux") return preferred;
  return canRunLinuxEngine() ? "linux" : "portable";
}

/** Adds an error for each feature that the engine lacks. */
export function checkEngineSupport(result: ParseResult, engine: EngineName): ParseResult {
  const unsupported = engine === "portable" && result.config ? findLinuxFeatures(result.config) : [];
  return unsupported.length === 0 ? result : { problems: [...result.problems, ...unsupported] };
}

function findLinuxFeatures(config: Config): Problem[] {
  const problems: Problem[] = [];
  const refuse = (feature: string, line?: number): void =>
    void problems.push({
      severity: "error",
      message: `${feature} needs the linux engine`,
      fix: "Remove it, or run the Linux binary without --engine portable.",
      line,
    });
  for (const { name, protocol, reusePort, ipv6Only } of config.listeners) {
    if (protocol === "quic") refuse(`protocol: quic on listener ${quote(name)}`);
    // Deno takes the option, and ignores it.
    if (ipv6Only && "Deno" in globalThis) refuse(`ipv6_only on listener ${quote(name)}`);
    if (reusePort && process.platform !== "linux") refuse(`reuse_port on listener ${quote(name)}`);
  }
  for (const { source, line } of config.routes) if (source === "client") refuse("source: client", line);
  // The runtime does not say which interface a client came in on.
  const rules: Partial<Listener & Route>[] = [...config.listeners, ...config.routes];
  for (const { access, acceptProxy = [], line } of rules) {
    const ranges = [...acceptProxy, ...(access?.allow ?? []), ...(access?.deny ?? [])];
    const zoned = ranges.find(({ zone }) => zone);
    if (zoned) refuse(`the zone of ${zoned.text}`, line);
  }
  if (logDestinationsOf(config).some(({ kind }) => kind === "syslog")) refuse("logging to syslog");
  if ((config.user ?? config.group) && !process.setuid) refuse("user or group");
  return problems;
}
