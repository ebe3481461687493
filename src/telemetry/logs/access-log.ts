import type { CloseReason } from "../../model/close-reason.ts";
import type { LogFormat } from "../../model/config.ts";
import { printable } from "../../text/printable.ts";

/** A finished connection. */
export interface AccessRecord {
  /** Milliseconds since the epoch. */
  time: number;
  listener: string;
  /** Over UDP, the client's address may be forged. */
  udp: boolean;
  client: string;
  /** The address that the client connected to. It is set only if a template uses it. */
  local?: string;
  name: string | undefined;
  alpn: readonly string[];
  route: string | undefined;
  backend: string | undefined;
  /** The site that the backend is at. */
  site?: string;
  bytesUp: number;
  /** The bytes sent to the backend, including any that the router added. */
  bytesSent: number;
  bytesDown: number;
  duration: number;
  reason: CloseReason;
  detail: string | undefined;
}

/** Matches printable ASCII without spaces, quotes, equals signs or backslashes. */
const NEEDS_NO_QUOTES = /^[!#-<>-[\]-~]+$/;
const MAX_PROTOCOL_LENGTH = 32;

let stampedAt = 0;
let stamp = "";

/** The line includes its newline. */
export function formatAccessLine(format: LogFormat, record: AccessRecord): string {
  // The timestamp is cached, because formatting it costs as much as the rest of the line.
  if (record.time !== stampedAt) stamp = new Date(record.time).toISOString();
  stampedAt = record.time;
  return format === "json" ? formatJson(record) : formatText(record);
}

function formatText(record: AccessRecord): string {
  const { listener, client, name, route, backend, bytesUp, bytesDown, duration, reason, detail } = record;
  return `${stamp} connection listener=${quoteIfNeeded(listener)}${record.udp ? " transport=udp" : ""} client=${client} name=${name ?? "-"} route=${quoteIfNeeded(route)} backend=${quoteIfNeeded(backend)}${record.site ? ` site=${record.site}` : ""} up=${bytesUp} down=${bytesDown} duration=${(duration / 1000).toFixed(3)}s reason=${reason}${detail === undefined ? "" : ` detail=${quote(detail)}`}\n`;
}

function formatJson(record: AccessRecord): string {
  return `${JSON.stringify({
    time: stamp,
    type: "connection",
    listener: record.listener,
    transport: record.udp ? "udp" : undefined,
    client: record.client,
    name: record.name ?? null,
    alpn: record.alpn.map((protocol) => printable(protocol, MAX_PROTOCOL_LENGTH)),
    route: record.route ?? null,
    backend: record.backend ?? null,
    site: record.site,
    bytes_up: record.bytesUp,
    bytes_down: record.bytesDown,
    duration_ms: Math.round(record.duration),
    reason: record.reason,
    detail: record.detail && printable(record.detail),
  })}\n`;
}

function quoteIfNeeded(text: string | undefined): string {
  return text === undefined ? "-" : NEEDS_NO_QUOTES.test(text) ? text : quote(text);
}

function quote(text: string): string {
  return `"${printable(text).replaceAll('"', '\\"')}"`;
}
