import type { Match } from "../config/model.ts";

/** The hosts or patterns of a route, for people. */
export function describeMatch(match: Match): string {
  if (match.kind === "default") return match.nameless ? "default for no name" : "default";
  return (match.kind === "host" ? match.hosts : match.patterns).join(", ");
}
