// Joins the IPv4 and IPv6 addresses of a name, as RFC 8305 does in sections 3 and 4.
import { isIpv6 } from "../../address/ip.ts";
import type { ResolverMode } from "../../model/config.ts";
import { withTimeout } from "../../util/timeout.ts";
import { failedAnswer, type HostAnswer, type IpFamily, SERVER_TIMED_OUT } from "./answer.ts";

/** The preferred one first. */
export const FAMILIES: Record<ResolverMode, IpFamily[]> = {
  ipv4_first: [4, 6],
  ipv6_first: [6, 4],
  ipv4_only: [4],
  ipv6_only: [6],
};

/** How long addresses of one family wait for those of the other. */
const OTHER_FAMILY_MS = 250;

/** The families take turns, so that a broken one delays a dial by one attempt at most. Others are left out. */
export function interleaveFamilies(ips: readonly string[], families: readonly IpFamily[]): string[] {
  const distinct = [...new Set(ips)];
  const groups = families.map((family) => distinct.filter((ip) => isIpv6(ip) === (family === 6)));
  return distinct.flatMap((_, index) => groups.flatMap((group) => group[index] ?? []));
}

/** Waits for the answer of each family, but only briefly once one has addresses. */
export async function mergeAnswers(pending: Promise<HostAnswer>[]): Promise<HostAnswer> {
  const first = await Promise.race(pending);
  const answers = await Promise.all(
    first.ips.length === 0
      ? pending
      : pending.map(
          async (answer) => (await withTimeout(OTHER_FAMILY_MS, answer)) ?? failedAnswer(SERVER_TIMED_OUT),
        ),
  );
  // That one family has no address does not shorten the life of the other's.
  const telling = answers.filter(({ ips, failure }) => ips.length > 0 || failure);
  const ips = answers.flatMap((answer) => answer.ips);
  if (ips.length === 0) return telling[0] ?? first;
  return { ips, expires: Math.min(...telling.map(({ expires }) => expires)) };
}
