import { formatAddress } from "../../address/socket-address.ts";
import { type CloseReason, isBlockReason, isFailureReason } from "../../model/close-reason.ts";
import type { ProbeResult } from "../../model/probe-result.ts";
import { SITE_ALPN } from "../../protocol/site/ticket.ts";
import { clientAddress } from "../../routing/client-group.ts";
import { formatBackend } from "../../routing/destination.ts";
import { type AccessRecord, formatAccessLine } from "../../telemetry/logs/access-log.ts";
import { fillAccessTemplate } from "../../telemetry/logs/access-template.ts";
import type { ClientCounts } from "../../telemetry/traffic/client-ranking.ts";
import type { ConnectionSample, FailureSample, UnmatchedRow } from "../../telemetry/traffic/samples.ts";
import type { Connection, DialState } from "../state/connection.ts";
import type { WorkerListener } from "../state/worker-config.ts";
import { estimateReportBytes, type WorkerReport } from "./worker-message.ts";

const BATCH_MS = 100;
const BATCH_LENGTH = 128 * 1024;
/** Past this, the main thread is stuck, and log lines are counted instead of sent. */
const MAX_UNREAD_BYTES = 16 * 1024 * 1024;
const MAX_WARNINGS = 32;
const MAX_SAMPLES = 16;
const MAX_NAMES = 256;
/** In a flood of addresses, a heavy sender is still among this many in nearly every batch. */
const MAX_CLIENTS = 1024;
/** How often traffic is reported when there is nothing to log. */
const HEARTBEAT_MS = 500;

/** Tells the main thread what happened, in bounded batches. */
export class Reporter {
  /** When `flush` is due. */
  deadline = Infinity;
  /** Each listener's current log, since a connection may outlast the log that it began under. */
  logs = new Map<string, WorkerListener["log"]>();
  private readonly lines = new Map<string, string>();
  private lineCount = 0;
  private droppedLines = 0;
  private readonly warnings = new Map<string, string>();
  private readonly hits: ConnectionSample[] = [];
  private readonly failures: FailureSample[] = [];
  private readonly names = new Map<string, UnmatchedRow>();
  private readonly clients = new Map<string, ClientCounts>();
  private readonly dials = new Map<string, ProbeResult>();
  private flushedAt = 0;

  constructor(
    private readonly clock: { readonly now: number },
    private readonly unread: Int32Array,
    private readonly send: (report: WorkerReport) => void,
  ) {}

  onTraffic(): void {
    if (this.deadline === Infinity)
      this.deadline = Math.max(this.clock.now + BATCH_MS, this.flushedAt + HEARTBEAT_MS);
  }

  /** Counts the connection for its client, once. Call this when the real client is known. */
  arrived(connection: Connection): void {
    const counts = connection.ranked ? undefined : this.recordClient(connection);
    connection.ranked = true;
    if (counts) counts.connections++;
  }

  refused(connection: Connection, reason: CloseReason): void {
    if (connection.isProbe) return;
    const counts = this.recordClient(connection);
    if (counts) counts[isBlockReason(reason) ? "blocked" : "refused"]++;
  }

  forwarded(connection: Connection): void {
    if (connection.isProbe) return;
    this.onTraffic();
    // A client with one long connection would otherwise show no name until that ends.
    this.recordClient(connection);
    if (this.hits.length < MAX_SAMPLES) this.hits.push(toSample(connection, "forwarded"));
  }

  dialled({ backend }: DialState, result: ProbeResult): void {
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

  finished(connection: Connection, reason: CloseReason): void {
    const { phase, route, detail, alpn, client } = connection;
    if (connection.isProbe) return;
    this.onTraffic();
    this.arrived(connection);
    const counts = this.recordClient(connection);
    if (counts) counts.bytes += estimateLastSecond(connection, this.clock.now);
    if (phase.state !== "relaying" && reason !== "no_hello") {
      if (this.hits.length < MAX_SAMPLES) this.hits.push(toSample(connection, reason));
      if (route && detail !== undefined && this.failures.length < MAX_SAMPLES)
        this.failures.push({ ...toSample(connection, reason), detail });
    }
    // A site that is refused comes back every few seconds, and its hello holds a ticket.
    if (alpn[0] !== SITE_ALPN || route) this.log(connection, reason);
    else this.warn(`site ${detail}`, `a site at ${formatAddress(client)} is refused: ${detail}`);
  }

  /** The main thread logs warnings with the same key at a limited rate. */
  warn(key: string, message: string): void {
    if (this.warnings.size < MAX_WARNINGS) this.warnings.set(key, message);
    this.flushWithin(BATCH_MS);
  }

  flush(): void {
    const isBehind = Atomics.load(this.unread, 0) > MAX_UNREAD_BYTES;
    if (isBehind) this.droppedLines += this.lineCount;
    else {
      const report: WorkerReport = {
        accessLines: [...this.lines],
        droppedLines: this.droppedLines,
        warnings: Array.from(this.warnings, ([key, message]) => ({ key, message })),
        dials: [...this.dials],
        clients: [...this.clients],
        hits: this.hits.splice(0),
        failures: this.failures.splice(0),
        unmatched: [...this.names.values()],
      };
      Atomics.add(this.unread, 0, estimateReportBytes(report));
      this.send(report);
      this.droppedLines = 0;
      for (const sent of [this.warnings, this.names, this.clients, this.dials]) sent.clear();
    }
    this.lines.clear();
    this.lineCount = 0;
    this.flushedAt = this.clock.now;
    this.deadline = isBehind ? this.flushedAt + BATCH_MS : Infinity;
  }

  /** Returns undefined if the batch has no room for another client. */
  private recordClient({ client, name }: Connection): ClientCounts | undefined {
    const address = clientAddress(client);
    let counts = this.clients.get(address);
    if (!counts && this.clients.size < MAX_CLIENTS) {
      counts = { connections: 0, refused: 0, blocked: 0, bytes: 0, name: null };
      this.clients.set(address, counts);
    }
    if (counts && name !== undefined) counts.name = name;
    return counts;
  }

  private log(connection: Connection, reason: CloseReason): void {
    const { listener, route, phase, local, remote, up, down, detail } = connection;
    const log = this.logs.has(listener.name) ? this.logs.get(listener.name) : listener.log;
    if (log === undefined) {
      // Without an access log, only a warning tells the operator of a failure.
      if (!isFailureReason(reason)) return;
      const subject = route ? `route ${route.name}` : `listener ${listener.name}`;
      this.warn(`${subject} ${reason}`, `${subject}: ${reason}: ${detail}`);
      return;
    }
    const record: AccessRecord = {
      time: Date.now(),
      listener: listener.name,
      client: formatAddress(connection.client),
      udp: connection.isQuic(),
      local: local && formatAddress(local),
      name: connection.name,
      alpn: connection.alpn,
      route: route?.name,
      backend: remote && formatAddress(remote),
      site: connection.site,
      bytesUp: up.bytes,
      bytesSent: phase.state === "relaying" ? phase.addedBytes + up.bytes : 0,
      bytesDown: down.bytes,
      duration: this.clock.now - connection.startedAt,
      reason,
      detail,
    };
    const line =
      log.template === undefined
        ? formatAccessLine(log.format, record)
        : fillAccessTemplate(log.template, record);
    const lines = (this.lines.get(log.destination) ?? "") + line;
    this.lines.set(log.destination, lines);
    this.lineCount++;
    this.flushWithin(lines.length >= BATCH_LENGTH ? 0 : BATCH_MS);
  }

  private flushWithin(delay: number): void {
    this.deadline = Math.min(this.deadline, this.clock.now + delay);
  }
}

/** Estimates the bytes that a closing connection moved in its last second, less those already listed. */
function estimateLastSecond({ up, down, rateSample, startedAt }: Connection, now: number): number {
  const bytes = Math.max(0, up.bytes + down.bytes - (rateSample?.bytes ?? 0));
  return bytes / Math.max(1, (now - (rateSample?.at ?? startedAt)) / 1000);
}

function toSample(
  { listener, client, name, route, remote, site }: Connection,
  outcome: ConnectionSample["outcome"],
): ConnectionSample {
  return {
    time: Date.now(),
    listener: listener.name,
    client: formatAddress(client),
    name: name ?? null,
    route: route?.name ?? null,
    backend: remote ? formatBackend(remote.kind === "ip" ? { ...remote, site } : remote) : null,
    outcome,
  };
}
