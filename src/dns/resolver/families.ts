// Merges the IPv4 and IPv6 addresses of a name, as in Happy Eyeballs (RFC 8305, sections 3 and 4).
import { isIpv6 } from "../../address/ip.ts";
import type { ResolverMode } from "../../model/config.ts";
import { withTimeout } from "../../util/timeout.ts";
import { failedAnswer, type HostAnswer, type IpFamily, SERVER_TIMED_OUT } from "./answer.ts";

/** The preferred family comes first. */
export const FAMILIES: Record<ResolverMode, IpFamily[]> = {
  ipv4_first: [4, 6],
  ipv6_first: [6, 4],
  ipv4_only: [4],
  ipv6_only: [6],
};

/** How long to wait for the second family once the first has addresses. */
const OTHER_FAMILY_MS = 250;

/** Alternates between the given families, so that a broken one delays a dial by at most one attempt. */
export function interleaveFamilies(ips: readonly string[], families: readonly IpFamily[]): string[] {
  const distinct = [...new Set(ips)];
  const groups = families.map((family) => distinct.filter((ip) => isIpv6(ip) === (family === 6)));
  return distinct.flatMap((_, index) => groups.flatMap((group) => group[index] ?? []));
}

export async function mergeAnswers(pending: Promise<HostAnswer>[]): Promise<HostAnswer> {
  const first = await Promise.race(pending);
  const waitBriefly = async (answer: Promise<HostAnswer>): Promise<HostAnswer> =>
    (await withTimeout(OTHER_FAMILY_MS, answer)) ?? failedAnswer(SERVER_TIMED_OUT);
  const answers = await Promise.all(first.ips.length === 0 ? pending : pending.map(waitBriefly));
  // A negative answer for one family must not shorten the other's TTL.
  const relevant = answers.filter(({ ips, failure }) => ips.length > 0 || failure);
  const ips = answers.flatMap((answer) => answer.ips);
  if (ips.length === 0) return relevant[0] ?? first;
  return { ips, expires: Math.min(...relevant.map(({ expires }) => expires)) };
}
