import type { IpAddress } from "../../address/socket-address.ts";
import type { DnsUpstream } from "../../model/config.ts";
import {
  type DnsMessage,
  flagsOf,
  HEADER_LENGTH,
  questionKey,
  RCODE_MASK,
  readMessage,
} from "../wire/message.ts";
import { ConcurrencyLimit } from "./concurrency-limit.ts";
import type { DnsDependencies } from "./dependencies.ts";
import { buildReply, withId } from "./reply.ts";
import { Upstream } from "./upstream.ts";

const MAX_WAITING = { all: 1024, each: 512 };
/** Ends a loop through a server that changes the query on each round. */
const MAX_EXCHANGES_PER_QUESTION = 64;

/** Passes queries to the upstream, within limits. Equal queries share one exchange, which also ends a loop. */
export class DnsRelay {
  private readonly upstream: Upstream;
  private readonly clients = new ConcurrencyLimit(MAX_WAITING);
  private readonly questions = new ConcurrencyLimit({
    all: MAX_WAITING.all,
    each: MAX_EXCHANGES_PER_QUESTION,
  });
  private readonly exchanges = new Map<string, Promise<Buffer>>();

  /** `own` is where this server listens. */
  constructor(settings: DnsUpstream, own: IpAddress, host: DnsDependencies) {
    this.upstream = new Upstream(settings, own, host);
  }

  get name(): string {
    return this.upstream.name;
  }

  /** The upstream's reply, under the client's id. Rejects with the reason if there is none. */
  async forward(query: DnsMessage, client: string): Promise<DnsMessage> {
    if (!this.clients.tryAcquire(client)) throw new Error("too many queries are waiting for it");
    try {
      const sent = withId(await this.share(query), query.bytes.readUInt16BE(0));
      // An error may come without the question.
      const bytes =
        sent.readUInt16BE(4) === 0 ? buildReply(query, { rcode: flagsOf(sent) & RCODE_MASK }) : sent;
      const reply = readMessage(bytes);
      if (typeof reply === "string") throw new Error(`its reply is malformed: ${reply}`);
      // The client's own capitals.
      query.bytes.copy(bytes, HEADER_LENGTH, HEADER_LENGTH, query.question.end);
      return reply;
    } finally {
      this.clients.release(client);
    }
  }

  private share({ bytes, question }: DnsMessage): Promise<Buffer> {
    const key = bytes.toString("latin1", 2);
    const shared = this.exchanges.get(key);
    if (shared) return shared;
    if (!this.questions.tryAcquire(questionKey(question)))
      throw new Error("the same question keeps arriving. Check that it does not relay back to this server");
    const exchange = this.upstream.exchange(bytes).finally(() => {
      this.exchanges.delete(key);
      this.questions.release(questionKey(question));
    });
    this.exchanges.set(key, exchange);
    return exchange;
  }
}
