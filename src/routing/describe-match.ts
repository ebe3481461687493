import type { Match } from "../model/config.ts";

const DEFAULTS = { all: "default", nameless: "default for no name", not_tls: "default for not TLS" };

export function describeMatch(match: Match): string {
  if (match.kind === "default") return DEFAULTS[match.only ?? "all"];
  return (match.kind === "host" ? match.hosts : match.patterns).join(", ");
}
