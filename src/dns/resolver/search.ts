import { MAX_NAME_LENGTH } from "../../address/name.ts";
import { type HostAnswer, negativeAnswer } from "./answer.ts";
import type { ResolvConf } from "./libc-config.ts";
import { SERVER_FAILED } from "./name-servers.ts";

/**
 * Tries a name under each search domain, in the order of glibc's res_search. Returns the first answer with addresses,
 * or else the first failure, or else a negative answer.
 */
export async function searchDomains(
  name: string,
  { search, ndots, flags }: ResolvConf,
  query: (name: string) => Promise<HostAnswer>,
): Promise<HostAnswer> {
  if (name.endsWith(".")) return query(name.slice(0, -1));
  const answers = new Map<string, HostAnswer>();
  const ask = async (candidate: string): Promise<HostAnswer> => {
    const answer = answers.get(candidate) ?? (await query(candidate));
    answers.set(candidate, answer);
    return answer;
  };

  const dots = name.split(".").length - 1;
  if (dots >= ndots && (await ask(name)).ips.length > 0) return ask(name);
  for (const domain of search) {
    const candidate = domain === "" ? name : `${name}.${domain}`;
    if (candidate.length > MAX_NAME_LENGTH) break;
    const answer = await ask(candidate);
    if (answer.ips.length > 0) return answer;
    // SERVFAIL may concern one domain only. Other failures would repeat.
    if (answer.failure && answer.failure !== SERVER_FAILED) break;
  }
  const mayTryAsIs = dots > 0 || search.length === 0 || !flags.has("no-tld-query");
  if (mayTryAsIs && (await ask(name)).ips.length > 0) return ask(name);
  return [...answers.values()].find(({ failure }) => failure) ?? negativeAnswer();
}
