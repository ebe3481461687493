// Tries a name under the search domains, in the order of glibc's res_search.
import { MAX_NAME_LENGTH } from "../../address/name.ts";
import { type HostAnswer, negativeAnswer } from "./answer.ts";
import { SERVER_FAILED } from "./name-servers.ts";
import type { ResolvConf } from "./resolv-conf.ts";

/** The first answer with addresses. Failing that, the first failure, or else that there is no such name. */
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
  const mayStandAlone = dots > 0 || search.length === 0 || !flags.has("no-tld-query");
  if (mayStandAlone && (await ask(name)).ips.length > 0) return ask(name);
  return [...answers.values()].find(({ failure }) => failure) ?? negativeAnswer();
}
