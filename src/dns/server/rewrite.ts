// Applies the rules to every record of an upstream reply. A cache learns from records that it did not ask for, and the
// real alias or address of a redirected name would let its clients bypass the router.
import packet from "dns-packet";
import { type DnsMessage, RCODE, rcodeOf, TYPE } from "../wire/message.ts";
import {
  aliasTarget,
  type DnsName,
  type DnsSections,
  questionName,
  type ResourceRecord,
  readSections,
} from "../wire/records.ts";
import type { ReplyParts } from "./reply.ts";
import type { DnsRules } from "./rules.ts";

/** Resolvers give up on CNAME chains well before this length. */
const MAX_ALIASES = 32;
/** These types describe a zone. An alias is not a zone, even if its target is. */
const ZONE_TYPES = new Set([TYPE.SOA, TYPE.NS, TYPE.DS, TYPE.DNSKEY]);

interface Rewrite {
  outcome: "dropped" | "relayed" | "redirected";
  /** Without these, the reply is sent unchanged. */
  parts?: ReplyParts;
}

/** Throws if the reply is malformed. */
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
    const parts = answerRedirected(name, aliases.slice(index), reply, sections, rules);
    if (!parts) break;
    const answers = [...aliases.slice(0, index), ...(parts.answers ?? [])];
    // The authoritative flag applies to the first name in the answer.
    const flags = index === 0 ? parts.flags : 0;
    return { outcome: "redirected", parts: { ...parts, flags, answers } };
  }
  return { outcome: "relayed", parts: withoutHidden(reply, sections, rules) };
}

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

/** Answers for a redirected name, hiding its real `aliases`. Returns undefined to keep the upstream's answer. */
function answerRedirected(
  name: DnsName,
  aliases: readonly ResourceRecord[],
  { question, bytes }: DnsMessage,
  { answers, authorities }: DnsSections,
  rules: DnsRules,
): ReplyParts | undefined {
  const localAnswer = rules.answer(name, question.type);
  if (localAnswer) return localAnswer;
  const rcode = rcodeOf(bytes);
  // A cache would apply NXDOMAIN to the redirected addresses too (RFC 8020).
  if (rcode === RCODE.NXDOMAIN) return rules.noData(name, question.type);
  if (rcode !== RCODE.NOERROR) return undefined;

  const last = aliases.at(-1);
  const end = last ? aliasTarget(last) : name;
  const records = answers.filter(({ owner, type }) => type === question.type && owner.text === end.text);
  if (!last && (records.length > 0 || authorities.some(({ type }) => type === TYPE.SOA))) return undefined;
  if (records.length === 0 || ZONE_TYPES.has(question.type)) return rules.noData(name, question.type);
  // CNAME flattening: the records at the end of the chain are given as the name's own.
  const lifetime = Math.min(...aliases.map(({ ttl }) => ttl));
  return {
    rcode,
    answers: records.map((record) => ({ ...record, owner: name, ttl: Math.min(record.ttl, lifetime) })),
  };
}

/** Removes the records that the rules hide. Returns undefined if there are none. */
function withoutHidden(reply: DnsMessage, sections: DnsSections, rules: DnsRules): ReplyParts | undefined {
  const { answers, authorities, additionals } = sections;
  const isShown = (record: ResourceRecord): boolean => !rules.hides(record);
  if ([...answers, ...authorities, ...additionals].every(isShown)) return undefined;
  const parts = {
    rcode: rcodeOf(reply.bytes),
    flags: reply.flags & packet.AUTHORITATIVE_ANSWER,
    answers: answers.filter(isShown),
    authorities: authorities.filter(isShown),
    additionals: additionals.filter(isShown),
  };
  const isEmptied = parts.rcode === RCODE.NOERROR && parts.answers.length === 0 && answers.length > 0;
  return isEmptied ? rules.noData(questionName(reply), reply.question.type) : parts;
}
