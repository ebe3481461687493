import packet from "dns-packet";
import { HEADER_LENGTH, RCODE, TYPE } from "../wire/message.ts";

export type DnsOutcome = "redirected" | "relayed" | "dropped" | "refused" | "failed";

export interface DnsQueryRow {
  /** A sequence number. */
  key: string;
  time: number;
  client: string;
  name: string;
  type: string;
  outcome: DnsOutcome;
  /** The addresses given, the response code, or why the query failed. */
  answer: string;
  duration_ms: number;
}

const KEPT_QUERIES = 1000;
const SHOWN_ADDRESSES = 4;

export class QueryActivity {
  readonly counts = { redirected: 0, relayed: 0, dropped: 0, refused: 0, failed: 0 };
  /** Oldest first. */
  readonly queries: DnsQueryRow[] = [];
  private total = 0;

  add(row: Omit<DnsQueryRow, "key" | "time">): void {
    this.counts[row.outcome]++;
    this.queries.push({ key: String(++this.total), time: Date.now(), ...row });
    if (this.queries.length > KEPT_QUERIES) this.queries.shift();
  }
}

export function describeAnswer(rcode: number, ips: readonly string[] = []): string {
  if (ips.length === 0) return nameIn(RCODE, rcode) ?? `RCODE${rcode}`;
  return [...ips.slice(0, SHOWN_ADDRESSES), ...(ips.length > SHOWN_ADDRESSES ? ["..."] : [])].join(", ");
}

/** Names a record type as dig does: `MX`, or `TYPE999`. */
export function describeType(type: number): string {
  return nameIn(TYPE, type) ?? libraryName(type).replace("UNKNOWN_", "TYPE");
}

function nameIn(numbers: Record<string, number>, wanted: number): string | undefined {
  return Object.keys(numbers).find((name) => numbers[name] === wanted);
}

/** dns-packet reveals a type's name only when decoding, so this has it decode a dummy question. */
function libraryName(type: number): string {
  const bytes = packet.encode({ questions: [{ name: ".", type: "A" }] });
  bytes.writeUInt16BE(type, HEADER_LENGTH + 1);
  return String(packet.decode(bytes).questions?.[0]?.type);
}
