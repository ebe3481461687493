// A cache learns from every record of a reply, not only from those that it asked for. Given the real alias or
// address of a redirected name, it would send its clients around the router. So the rules apply to them all.
import packet from "dns-packet";
import { type DnsMessage, RCODE, RCODE_MASK, TYPE } from "../wire/message.ts";
import {
  aliasTarget,
  type DnsName,
  questionName,
  type ResourceRecord,
  readSections,
  type Sections,
} from "../wire/records.ts";
import type { ReplyParts } from "./reply.ts";
import type { DnsRules } from "./rules.ts";

/** Resolvers give up on a shorter chain than this. */
const MAX_ALIASES = 32;

export type Rewrite =
  | { outcome: "dropped" }
  /** Without `parts`, the reply goes as it came. */
  | { outcome: "relayed" | "redirected"; parts?: ReplyParts };

/** What becomes of the upstream's reply. Throws if it is malformed. */
export function rewriteReply(reply: DnsMessage, rules: DnsRules): Rewrite {
  const { question } = reply;
  const sections = readSections(reply);
  const asked = questionName(reply);
  // These two types match a CNAME itself, so it is not followed (RFC 1034, section 3.6.2).
  const follows = question.type !== TYPE.CNAME && question.type !== TYPE.ANY;
  const aliases = follows ? followAliases(asked, sections.answers) : [];
  for (const [index, name] of [asked, ...aliases.map(aliasTarget)].entries()) {
    if (rules.drops(name.text)) return { outcome: "dropped" };
    if (!rules.redirects({ ...question, name: name.text })) continue;
    const parts = answerAt(name, aliases.slice(index), reply, sections, rules);
    if (!parts) break;
    const answers = [...aliases.slice(0, index), ...(parts.answers ?? [])];
    // The flag speaks of the first name in the answer.
    const flags = index === 0 ? parts.flags : 0;
    return { outcome: "redirected", parts: { ...parts, flags, answers } };
  }
  return { outcome: "relayed", parts: withoutHidden(reply, sections, rules) };
}

/** The CNAME records that lead on from the name, in order. */
function followAliases(start: DnsName, answers: readonly ResourceRecord[]): ResourceRecord[] {
  const chain: ResourceRecord[] = [];
  for (let name = start; chain.length <= MAX_ALIASES; ) {
    const alias = answers.find(({ owner, type }) => type === TYPE.CNAME && owner.text === name.text);
    if (!alias || chain.includes(alias)) return chain;
    chain.push(alias);
    name = aliasTarget(alias);
  }
  throw new Error(`its reply has a chain of over ${MAX_ALIASES} aliases`);
}

/** For a redirected name, whose own real `aliases` must stay unknown. Undefined if the upstream's answer will do. */
function answerAt(
  name: DnsName,
  aliases: readonly ResourceRecord[],
  { question, flags }: DnsMessage,
  { answers, authorities }: Sections,
  rules: DnsRules,
): ReplyParts | undefined {
  const own = rules.answer(name, question.type);
  if (own) return own;
  const rcode = flags & RCODE_MASK;
  // A cache would take NXDOMAIN to deny the redirected addresses too (RFC 8020).
  if (rcode === RCODE.NXDOMAIN) return rules.noData(name, question.type);
  if (rcode !== RCODE.NOERROR) return undefined;

  const last = aliases.at(-1);
  const end = last ? aliasTarget(last) : name;
  const found = answers.filter(({ owner, type }) => type === question.type && owner.text === end.text);
  if (!last && (found.length > 0 || authorities.some(({ type }) => type === TYPE.SOA))) return undefined;
  if (found.length === 0 || describesZone(question.type)) return rules.noData(name, question.type);
  // CNAME flattening: the records at the end of the chain are given as the name's own.
  const lifetime = Math.min(...aliases.map(({ ttl }) => ttl));
  return { rcode, answers: found.map((it) => ({ ...it, owner: name, ttl: Math.min(it.ttl, lifetime) })) };
}

/** An alias is no zone, even if its target is one. */
function describesZone(type: number): boolean {
  return type === TYPE.SOA || type === TYPE.NS || type === TYPE.DS || type === TYPE.DNSKEY;
}

/** Undefined if there is nothing to hide. */
function withoutHidden(reply: DnsMessage, sections: Sections, rules: DnsRules): ReplyParts | undefined {
  let hidden = 0;
  const keep = (records: ResourceRecord[]): ResourceRecord[] => {
    const kept = records.filter((record) => !rules.hides(record));
    hidden += records.length - kept.length;
    return kept;
  };
  const parts = {
    rcode: reply.flags & RCODE_MASK,
    flags: reply.flags & packet.AUTHORITATIVE_ANSWER,
    answers: keep(sections.answers),
    authorities: keep(sections.authorities),
    additionals: keep(sections.additionals),
  };
  if (hidden === 0) return undefined;
  const isEmptied =
    parts.rcode === RCODE.NOERROR && parts.answers.length === 0 && sections.answers.length > 0;
  return isEmptied ? rules.noData(questionName(reply), reply.question.type) : parts;
}
