import type { IpAddress } from "../../address/socket-address.ts";
import type { ReplyPath } from "../platform/sockets.ts";
import type { QuicConnection } from "../state/connection.ts";

const MAX_IDS = 8;
/** The client's first ID and the backend's are never evicted. */
const PERMANENT_IDS = 2;
const NONE: readonly QuicConnection[] = [];

type FlowIndex = Map<string, QuicConnection[]>;

/** Indexes QUIC flows by connection ID and by path. An ID is valid only from the IP that its flow began at. */
export class FlowTable {
  readonly all = new Set<QuicConnection>();
  /** Oldest first. */
  readonly unconfirmed = new Set<QuicConnection>();
  /** The flows that have fallen silent, longest silent first. */
  readonly dormant = new Set<QuicConnection>();
  readonly idLengths = new Set<number>();
  queuedBytes = 0;
  /** Backends choose their IDs independently, so two flows can have the same one. */
  private readonly byId: FlowIndex = new Map();
  private readonly byPath: FlowIndex = new Map();

  add(connection: QuicConnection): void {
    const { quic } = connection;
    this.all.add(connection);
    if (!quic.confirmed) this.unconfirmed.add(connection);
    if (quic.idLength > 0) this.idLengths.add(quic.idLength);
    addTo(this.byPath, pathKey(quic.socket, quic.path), connection);
    for (const id of quic.ids) if (id !== "") addTo(this.byId, ownKey(connection, id), connection);
  }

  remove(connection: QuicConnection): void {
    const { quic } = connection;
    this.all.delete(connection);
    this.unconfirmed.delete(connection);
    this.dormant.delete(connection);
    for (const { bytes } of quic.queues?.values() ?? []) this.queuedBytes -= bytes;
    removeFrom(this.byPath, pathKey(quic.socket, quic.path), connection);
    for (const id of quic.ids) removeFrom(this.byId, ownKey(connection, id), connection);
  }

  findById(socket: number, ip: string, id: string): readonly QuicConnection[] {
    return this.byId.get(idKey(socket, ip, id)) ?? NONE;
  }

  /** Returns the oldest first. */
  findByPath(socket: number, path: ReplyPath): readonly QuicConnection[] {
    return this.byPath.get(pathKey(socket, path)) ?? NONE;
  }

  addId(connection: QuicConnection, id: string): void {
    const { ids } = connection.quic;
    if (id === "" || ids.includes(id)) return;
    addTo(this.byId, ownKey(connection, id), connection);
    if (ids.push(id) <= MAX_IDS) return;
    for (const old of ids.splice(PERMANENT_IDS, 1))
      removeFrom(this.byId, ownKey(connection, old), connection);
  }

  changePath(connection: QuicConnection, client: IpAddress, path: ReplyPath): void {
    const { quic } = connection;
    removeFrom(this.byPath, pathKey(quic.socket, quic.path), connection);
    connection.client = client;
    quic.path = path;
    addTo(this.byPath, pathKey(quic.socket, path), connection);
  }
}

export function idKey(socket: number, ip: string, id: string): string {
  return `${socket} ${ip} ${id}`;
}

export function pathKey(socket: number, { peer, local }: ReplyPath): string {
  return `${socket} ${peer}${local}`;
}

function ownKey({ quic, client }: QuicConnection, id: string): string {
  return idKey(quic.socket, client.ip, id);
}

function addTo(index: FlowIndex, key: string, connection: QuicConnection): void {
  const flows = index.get(key);
  if (flows) flows.push(connection);
  else index.set(key, [connection]);
}

function removeFrom(index: FlowIndex, key: string, connection: QuicConnection): void {
  const flows = index.get(key) ?? [];
  const at = flows.indexOf(connection);
  if (at >= 0) flows.splice(at, 1);
  if (flows.length === 0) index.delete(key);
}
