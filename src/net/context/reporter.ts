import { formatAddress } from "../../address/socket-address.ts";
import { type CloseReason, isBlock, isFailure } from "../../model/close-reason.ts";
import type { ProbeResult } from "../../model/probe-result.ts";
import { clientAddress } from "../../routing/client-group.ts";
import { type AccessRecord, formatAccess } from "../../telemetry/access-log.ts";
import { fillTemplate } from "../../telemetry/access-template.ts";
import type { ClientCounts } from "../../telemetry/client-ranking.ts";
import type { Failure, Hit, UnmatchedRow } from "../../telemetry/sightings.ts";
import type { Connection } from "../state/connection.ts";
import type { LiveBackend } from "../state/live-config.ts";
import { lastBytes } from "../worker/connection-list.ts";
import { type PlannedListener, type Report, weigh } from "../worker/messages.ts";

const BATCH_MS = 100;
const BATCH_LENGTH = 128 * 1024;
/** Past this much unread text, the main thread is stuck, and lines are counted instead of sent. */
const MAX_BACKLOG = 16 * 1024 * 1024;
const MAX_WARNINGS = 32;
const MAX_HITS = 16;
const MAX_NAMES = 256;
/** In a flood of addresses, one that sends a real share of it is still among the first of nearly every batch. */
const MAX_CLIENTS = 1024;
/** How often traffic is reported when there is nothing to log. */
const HEARTBEAT_MS = 500;

/** Tells the main thread what happened, in bounded batches. */
export class Reporter {
  /** When `flush` is next due. */
  deadline = Number.POSITIVE_INFINITY;
  /** By listener, as they are now: a connection may outlast the log that it began under. */
  logs = new Map<string, PlannedListener["log"]>();
  private readonly lines = new Map<string, string>();
  private lineCount = 0;
  private droppedLines = 0;
  private readonly warnings = new Map<string, string>();
  private readonly hits: Hit[] = [];
  private readonly failures: Failure[] = [];
  private readonly names = new Map<string, UnmatchedRow>();
  private readonly clients = new Map<string, ClientCounts>();
  private readonly dials = new Map<string, ProbeResult>();
  private flushedAt = 0;
  private readonly backlog: Int32Array;
  private readonly send: (report: Report) => void;

  constructor(backlog: Int32Array, send: (report: Report) => void) {
    this.backlog = backlog;
    this.send = send;
  }

  noteTraffic(now: number): void {
    if (this.deadline === Number.POSITIVE_INFINITY) {
      this.deadline = Math.max(now + BATCH_MS, this.flushedAt + HEARTBEAT_MS);
    }
  }

  /** Counts the connection for its client, once. Call it when the real client is known. */
  arrived(connection: Connection): void {
    const counts = connection.ranked ? undefined : this.countsOf(connection);
    connection.ranked = true;
    if (counts) counts.connections++;
  }

  refused(connection: Connection, reason: CloseReason): void {
    const counts = this.countsOf(connection);
    if (counts) counts[isBlock(reason) ? "blocked" : "refused"]++;
  }

  forwarded(connection: Connection): void {
    // This notes the name, which a client with one long connection would otherwise lack until it ends.
    this.countsOf(connection);
    if (this.hits.length < MAX_HITS) this.hits.push(toHit(connection, "forwarded"));
  }

  dialled(backend: LiveBackend | undefined, result: ProbeResult): void {
    if (backend?.passiveKey !== undefined) this.dials.set(backend.passiveKey, result);
  }

  unmatched({ client, listener }: Connection, name: string, defaulted: boolean): void {
    const known = this.names.get(name);
    if (known) known.count++;
    else if (this.names.size < MAX_NAMES) {
      const seen = { last_seen: Date.now(), last_client: formatAddress(client), listener: listener.name };
      this.names.set(name, { key: name, count: 1, ...seen, defaulted });
    }
  }

  finished(connection: Connection, reason: CloseReason, now: number): void {
    this.noteTraffic(now);
    this.arrived(connection);
    const counts = this.countsOf(connection);
    if (counts) counts.bytes += lastBytes(connection, now);
    const turnedAway = connection.state !== "relaying" && reason !== "no_hello";
    if (turnedAway && this.hits.length < MAX_HITS) this.hits.push(toHit(connection, reason));
    if (
      turnedAway &&
      connection.route &&
      connection.detail !== undefined &&
      this.failures.length < MAX_HITS
    ) {
      this.failures.push({ ...toHit(connection, reason), detail: connection.detail });
    }
    this.log(connection, reason, now);
  }

  /** This batch's counts for the connection's client, with the name that it asked for noted. Undefined if the batch is full. */
  private countsOf({ client, name }: Connection): ClientCounts | undefined {
    const address = clientAddress(client);
    let counts = this.clients.get(address);
    if (!counts && this.clients.size < MAX_CLIENTS) {
      counts = { connections: 0, refused: 0, blocked: 0, bytes: 0, name: null };
      this.clients.set(address, counts);
    }
    if (counts && name !== undefined) counts.name = name;
    return counts;
  }

  private log(connection: Connection, reason: CloseReason, now: number): void {
    const { listener } = connection;
    const log = this.logs.has(listener.name) ? this.logs.get(listener.name) : listener.log;
    if (log === undefined) {
      // Without an access log, the operator would otherwise never hear of it.
      if (!isFailure(reason)) return;
      const subject = connection.route
        ? `route ${connection.route.name}`
        : `listener ${connection.listener.name}`;
      this.warn(`${subject} ${reason}`, `${subject}: ${reason}: ${connection.detail}`, now);
      return;
    }
    const record: AccessRecord = {
      time: Date.now(),
      listener: connection.listener.name,
      client: formatAddress(connection.client),
      udp: connection.quic !== undefined,
      local: connection.local && formatAddress(connection.local),
      name: connection.name,
      alpn: connection.alpn,
      route: connection.route?.name,
      backend: connection.remote && formatAddress(connection.remote),
      bytesUp: connection.up.bytes,
      bytesSent: connection.state === "relaying" ? connection.added + connection.up.bytes : 0,
      bytesDown: connection.down.bytes,
      duration: now - connection.startedAt,
      reason,
      detail: connection.detail,
    };
    const line =
      log.template === undefined ? formatAccess(log.format, record) : fillTemplate(log.template, record);
    const lines = (this.lines.get(log.destination) ?? "") + line;
    this.lines.set(log.destination, lines);
    this.lineCount++;
    this.flushBy(lines.length >= BATCH_LENGTH ? now : now + BATCH_MS);
  }

  /** The main thread logs warnings with the same key at a limited rate. */
  warn(key: string, message: string, now: number): void {
    if (this.warnings.size < MAX_WARNINGS) this.warnings.set(key, message);
    this.flushBy(now + BATCH_MS);
  }

  flush(now: number): void {
    const behind = Atomics.load(this.backlog, 0) > MAX_BACKLOG;
    if (behind) this.droppedLines += this.lineCount;
    else {
      const report: Report = {
        accessLines: [...this.lines],
        droppedLines: this.droppedLines,
        warnings: Array.from(this.warnings, ([key, message]) => ({ key, message })),
        dials: [...this.dials],
        clients: [...this.clients],
        hits: this.hits.splice(0),
        failures: this.failures.splice(0),
        unmatched: [...this.names.values()],
      };
      Atomics.add(this.backlog, 0, weigh(report));
      this.send(report);
      this.droppedLines = 0;
      this.warnings.clear();
      this.names.clear();
      this.clients.clear();
      this.dials.clear();
    }
    this.lines.clear();
    this.lineCount = 0;
    this.flushedAt = now;
    this.deadline = behind ? now + BATCH_MS : Number.POSITIVE_INFINITY;
  }

  private flushBy(deadline: number): void {
    this.deadline = Math.min(this.deadline, deadline);
  }
}

function toHit({ listener, client, name, route, remote }: Connection, outcome: Hit["outcome"]): Hit {
  return {
    time: Date.now(),
    listener: listener.name,
    client: formatAddress(client),
    name: name ?? null,
    route: route?.name ?? null,
    backend: remote ? formatAddress(remote) : null,
    outcome,
  };
}
