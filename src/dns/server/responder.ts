import { findRange } from "../../address/range.ts";
import type { IpAddress } from "../../address/socket-address.ts";
import type { DnsSettings } from "../../model/config.ts";
import { describeError } from "../../text/errors.ts";
import {
  type DnsMessage,
  flagsOf,
  HEADER_LENGTH,
  OPCODE_MASK,
  RCODE,
  RESPONSE_FLAG,
  rcodeOf,
  readMessage,
  TYPE,
} from "../wire/message.ts";
import { questionName } from "../wire/records.ts";
import { type DnsOutcome, describeAnswer, describeType, type QueryActivity } from "./activity.ts";
import type { DnsDependencies } from "./dependencies.ts";
import { DnsRelay } from "./relay.ts";
import { buildHeader, buildReply, fitDatagram, type ReplyParts } from "./reply.ts";
import { rewriteReply } from "./rewrite.ts";
import { DnsRules } from "./rules.ts";

const MAX_QUERY_LENGTH = 4096;

interface QueryResult {
  outcome: DnsOutcome;
  answer: string;
  reply?: Buffer;
}

const DROPPED: QueryResult = { outcome: "dropped", answer: "" };

/** Answers queries under one configuration. */
export class DnsResponder {
  private readonly settings: DnsSettings;
  private readonly logger: DnsDependencies["logger"];
  private readonly activity: QueryActivity;
  private readonly rules: DnsRules;
  private readonly relay?: DnsRelay;

  constructor(settings: DnsSettings, router: DnsDependencies, activity: QueryActivity) {
    this.settings = settings;
    this.logger = router.logger;
    this.activity = activity;
    this.rules = new DnsRules(settings, router);
    if (settings.upstream) this.relay = new DnsRelay(settings.upstream, settings.address, router);
  }

  allows(client: IpAddress): boolean {
    return findRange(this.settings.allow, client) !== undefined;
  }

  /** Returns the reply, or undefined if none should be sent. Never rejects. */
  async respond(bytes: Buffer, client: IpAddress, transport: "udp" | "tcp"): Promise<Buffer | undefined> {
    // Responses are ignored, or two servers could answer each other forever.
    if (flagsOf(bytes) & RESPONSE_FLAG) return this.reportMalformed(client, "it is a response");
    const query =
      bytes.length > MAX_QUERY_LENGTH ? `it is over ${MAX_QUERY_LENGTH} bytes long` : readMessage(bytes);
    if (typeof query === "string") {
      this.reportMalformed(client, query);
      if (bytes.length < HEADER_LENGTH || !this.allows(client)) return undefined;
      return buildHeader(bytes, flagsOf(bytes) & OPCODE_MASK ? RCODE.NOTIMP : RCODE.FORMERR);
    }
    const started = performance.now();
    const result = await this.decide(query, client).catch((error) => this.fail(query, error));
    const { reply, outcome, answer } = result;
    const { name } = query.question;
    const type = describeType(query.question.type);
    const elapsed = performance.now() - started;
    this.activity.add({ client: client.ip, name, type, outcome, answer, duration_ms: elapsed });
    this.logger.debug(`DNS query from ${client.ip} for ${name} ${type}: ${outcome} ${answer}`.trimEnd());
    return reply && transport === "udp" ? fitDatagram(query, reply) : reply;
  }

  reportMalformed(client: IpAddress, why: string): undefined {
    this.logger.throttled("warning", "dns malformed", `malformed DNS query from ${client.ip}: ${why}`);
  }

  private async decide(query: DnsMessage, client: IpAddress): Promise<QueryResult> {
    const { rules, relay } = this;
    const { question, flags, edns } = query;
    if (!this.allows(client)) {
      const message = `refused a DNS query from ${client.ip}: it is not in dns.allow`;
      this.logger.throttled("warning", "dns allow", message);
      return refuse(query, RCODE.REFUSED, "the client is not allowed");
    }
    if (rules.drops(question.name)) return DROPPED;
    if (edns && edns.version > 0) return refuse(query, RCODE.BADVERS, "unknown EDNS version");
    if (flags & OPCODE_MASK || question.type === TYPE.AXFR || question.type === TYPE.IXFR)
      return refuse(query, RCODE.NOTIMP, "updates and transfers are not relayed");

    if (rules.redirects(question)) {
      const name = questionName(query);
      const localAnswer = rules.answer(name, question.type) ?? (!relay && rules.noData(name, question.type));
      if (localAnswer) return answerWith(query, "redirected", localAnswer);
    }
    if (!relay) return refuse(query, RCODE.REFUSED, "no upstream");

    const reply = await relay.forward(query, client.ip);
    const rewrite = rules.isEmpty ? undefined : rewriteReply(reply, rules);
    if (rewrite?.outcome === "dropped") return DROPPED;
    if (rewrite?.parts) return answerWith(query, rewrite.outcome, rewrite.parts);
    const answer = describeAnswer(rcodeOf(reply.bytes), reply.addresses);
    return { outcome: "relayed", answer, reply: reply.bytes };
  }

  private fail(query: DnsMessage, error: unknown): QueryResult {
    const answer = describeError(error);
    const message = `cannot relay a DNS query to ${this.relay?.upstream.name}: ${answer}`;
    this.logger.throttled("error", "dns upstream", message);
    return { outcome: "failed", answer, reply: buildReply(query, { rcode: RCODE.SERVFAIL }) };
  }
}

function answerWith(query: DnsMessage, outcome: DnsOutcome, parts: ReplyParts): QueryResult {
  const reply = buildReply(query, parts);
  const { addresses } = readMessage(reply) as DnsMessage;
  return { outcome, answer: describeAnswer(parts.rcode, addresses), reply };
}

function refuse(query: DnsMessage, rcode: number, answer: string): QueryResult {
  return { outcome: "refused", answer, reply: buildReply(query, { rcode }) };
}
