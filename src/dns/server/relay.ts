import type { IpAddress } from "../../address/socket-address.ts";
import type { DnsUpstream } from "../../model/dns-upstream.ts";
import {
  COUNT_OFFSET,
  type DnsMessage,
  HEADER_LENGTH,
  idOf,
  questionKey,
  rcodeOf,
  readMessage,
  withId,
} from "../wire/message.ts";
import { ConcurrencyLimit } from "./concurrency-limit.ts";
import type { DnsDependencies } from "./dependencies.ts";
import { buildReply } from "./reply.ts";
import { Upstream } from "./upstream.ts";

const MAX_WAITING = { total: 1024, perKey: 512 };
/** The limit per question breaks a forwarding loop in which another server alters the query. */
const MAX_EXCHANGES = { ...MAX_WAITING, perKey: 64 };

/** Relays queries to the upstream. Identical queries share one exchange, which also breaks forwarding loops. */
export class DnsRelay {
  readonly upstream: Upstream;
  private readonly clients = new ConcurrencyLimit(MAX_WAITING);
  private readonly questions = new ConcurrencyLimit(MAX_EXCHANGES);
  private readonly exchanges = new Map<string, Promise<Buffer>>();

  constructor(settings: DnsUpstream, ownAddress: IpAddress, router: DnsDependencies) {
    this.upstream = new Upstream(settings, ownAddress, router);
  }

  /** Returns the upstream's reply with the client's query ID. Rejects if there is none. */
  async forward(query: DnsMessage, client: string): Promise<DnsMessage> {
    if (!this.clients.tryAcquire(client)) throw new Error("too many queries are waiting for it");
    try {
      let bytes = withId(await this.sharedExchange(query), idOf(query.bytes));
      // An error reply may lack the question, so it is rebuilt.
      if (bytes.readUInt16BE(COUNT_OFFSET.questions) === 0)
        bytes = buildReply(query, { rcode: rcodeOf(bytes) });
      const reply = readMessage(bytes);
      if (typeof reply === "string") throw new Error(`its reply is malformed: ${reply}`);
      // Restore the letter case of the client's question.
      query.bytes.copy(bytes, HEADER_LENGTH, HEADER_LENGTH, query.question.end);
      return reply;
    } finally {
      this.clients.release(client);
    }
  }

  private sharedExchange({ bytes, question }: DnsMessage): Promise<Buffer> {
    const withoutId = bytes.toString("latin1", 2);
    const shared = this.exchanges.get(withoutId);
    if (shared) return shared;
    if (!this.questions.tryAcquire(questionKey(question)))
      throw new Error("the same question keeps arriving. Check that it does not relay back to this server");
    const exchange = this.upstream.exchange(bytes).finally(() => {
      this.exchanges.delete(withoutId);
      this.questions.release(questionKey(question));
    });
    this.exchanges.set(withoutId, exchange);
    return exchange;
  }
}
