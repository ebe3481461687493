// Queries name servers directly. The runtime's resolver cannot reach a link-local server, and its cache cannot be
// invalidated.
import packet from "dns-packet";
import { parseIp } from "../../address/ip.ts";
import { MAX_NAME_LENGTH } from "../../address/name.ts";
import { describeError, errorCode } from "../../text/errors.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";
import { withTimeout } from "../../util/timeout.ts";
import { streamTransport } from "../transport/stream.ts";
import { QUERY_TIMED_OUT, type Transport } from "../transport/transport.ts";
import { udpTransport } from "../transport/udp.ts";
import { RCODE, rcodeOf } from "../wire/message.ts";
import {
  failedAnswer,
  type HostAnswer,
  type IpFamily,
  negativeAnswer,
  positiveAnswer,
  SERVER_TIMED_OUT,
} from "./answer.ts";
import { mergeAnswers } from "./families.ts";
import type { ResolvConf } from "./libc-config.ts";

const SERVER_FAILED = "the name server failed (SERVFAIL)";

/** How long to wait before also asking the next server. The first may know names that the others do not. */
const HEAD_START_MS = 2000;
const SILENT_HEAD_START_MS = 200;

interface Server {
  transport: Transport;
  silent: boolean;
  pendingQueries: number;
}

export class NameServers {
  private readonly servers: Server[];

  constructor(private readonly conf: ResolvConf) {
    const overTcp = conf.flags.has("use-vc");
    this.servers = conf.nameservers.map(({ ip, port }) => {
      const peer = { host: ip, ip, port };
      const transport = overTcp ? streamTransport(peer, { keepAlive: false }) : udpTransport(peer);
      return { transport, silent: false, pendingQueries: 0 };
    });
  }

  /** Looks up a name in the given families, and under the search domains if `search` is true. Never rejects. */
  async lookUp(name: string, wanted: IpFamily[], search: boolean): Promise<HostAnswer> {
    const { conf } = this;
    const families = wanted.filter((family) => family === 4 || !conf.flags.has("no-aaaa"));
    if (families.length === 0) return negativeAnswer();
    return searchDomains(name, search ? conf : { ...conf, search: [] }, (fullName) =>
      mergeAnswers(families.map((family) => this.query(fullName, family))),
    );
  }

  /** Asks the servers in order, and takes the first answer that is not a failure. */
  private async query(name: string, family: IpFamily): Promise<HostAnswer> {
    const answered = Promise.withResolvers<HostAnswer>();
    const attempts: Promise<HostAnswer>[] = [];
    for (const server of this.servers) {
      const isLast = server === this.servers.at(-1);
      // One query at a time is enough to find out whether a silent server is back.
      if (server.silent && server.pendingQueries > 0 && !isLast) continue;
      const attempt = this.ask(server, name, family);
      attempts.push(attempt);
      void attempt.then((answer) => answer.failure || answered.resolve(answer));
      if (isLast) break;
      const headStart = server.silent ? SILENT_HEAD_START_MS : HEAD_START_MS;
      const answer = await withTimeout(headStart, Promise.race([answered.promise, attempt]));
      if (answer && !answer.failure) return answer;
      if (!answer) server.silent = true;
    }
    void Promise.all(attempts)
      .then((failures) => failures.find(({ failure }) => failure === SERVER_FAILED) ?? failures[0])
      .then((failure) => answered.resolve(failure as HostAnswer));
    return answered.promise;
  }

  private async ask(server: Server, name: string, family: IpFamily): Promise<HostAnswer> {
    const type = family === 4 ? "A" : "AAAA";
    const query = packet.encode({ flags: packet.RECURSION_DESIRED, questions: [{ name, type }] });
    server.pendingQueries++;
    try {
      const reply = await server.transport.exchange(query, performance.now() + this.conf.timeout);
      server.silent = false;
      return readAnswer(reply, name, type);
    } catch (error) {
      const message = describeError(error);
      server.silent = message === QUERY_TIMED_OUT;
      if (server.silent) return failedAnswer(SERVER_TIMED_OUT);
      return failedAnswer(`the name server cannot be ${errorCode(error) ? "reached" : "used"}: ${message}`);
    } finally {
      server.pendingQueries--;
    }
  }
}

/** Reads the addresses from a reply, following the name's CNAME chain. */
export function readAnswer(reply: Buffer, name: string, type: "A" | "AAAA"): HostAnswer {
  const message = ignoreErrors(() => packet.decode(reply));
  if (!message) return failedAnswer("the name server sent a malformed answer");
  const { flags = 0, answers = [], additionals = [] } = message;
  const rcode = rcodeOf(reply);
  if (rcode === RCODE.NXDOMAIN) return negativeAnswer();
  if (rcode === RCODE.SERVFAIL) return failedAnswer(SERVER_FAILED);
  // A lame server is neither authoritative nor recursive, so its empty reply says nothing about the name.
  const isLame =
    answers.length + additionals.length === 0 &&
    !(flags & (packet.AUTHORITATIVE_ANSWER | packet.RECURSION_AVAILABLE));
  if (rcode !== RCODE.NOERROR || isLame) return failedAnswer("the name server refused the query");

  const addresses: string[] = [];
  let owner = name;
  let seconds = Number.POSITIVE_INFINITY;
  for (const record of answers) {
    if ((record.type !== "CNAME" && record.type !== type) || record.name.toLowerCase() !== owner) continue;
    seconds = Math.min(seconds, record.ttl ?? 0);
    if (record.type === "CNAME") owner = record.data.toLowerCase();
    else addresses.push(record.data);
  }
  const ips = addresses.flatMap((text) => parseIp(text) ?? []);
  return ips.length === 0 ? negativeAnswer() : positiveAnswer(ips, 1000 * seconds);
}

/**
 * Tries a name under each search domain, in the order of glibc's res_search. Returns the first answer with addresses,
 * or else the first failure, or else a negative answer.
 */
async function searchDomains(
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
