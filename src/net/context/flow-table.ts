import type { IpAddress } from "../../address/socket-address.ts";
import type { Path } from "../platform/sockets.ts";
import type { QuicConnection } from "../state/quic-flow.ts";

const MAX_IDS = 8;
/** The client's first ID and the backend's, which stay whatever others come. */
const LASTING_IDS = 2;
const NONE: readonly QuicConnection[] = [];

/** Finds the flows of a datagram. An ID counts only from the IP that the flow began at. */
export class FlowTable {
  readonly all = new Set<QuicConnection>();
  /** Oldest first. */
  readonly unconfirmed = new Set<QuicConnection>();
  /** Those that have fallen silent, and have probably ended. Longest silent first. */
  readonly dormant = new Set<QuicConnection>();
  /** The lengths that backends have given their IDs. */
  readonly idLengths = new Set<number>();
  /** What the datagrams that wait for bandwidth take, over all flows. */
  queuedBytes = 0;
  /** Backends choose their IDs apart from each other, so two flows can have the same. */
  private readonly byId = new Map<string, QuicConnection[]>();
  private readonly byPath = new Map<string, QuicConnection[]>();

  add(connection: QuicConnection): void {
    const { quic } = connection;
    this.all.add(connection);
    if (!quic.confirmed) this.unconfirmed.add(connection);
    if (quic.idLength > 0) this.idLengths.add(quic.idLength);
    join(this.byPath, pathKey(quic.socket, quic.path), connection);
    for (const id of quic.ids) if (id !== "") join(this.byId, ownKey(connection, id), connection);
  }

  remove(connection: QuicConnection): void {
    const { quic } = connection;
    this.all.delete(connection);
    this.unconfirmed.delete(connection);
    this.dormant.delete(connection);
    for (const { bytes } of quic.queues?.values() ?? []) this.queuedBytes -= bytes;
    leave(this.byPath, pathKey(quic.socket, quic.path), connection);
    for (const id of quic.ids) leave(this.byId, ownKey(connection, id), connection);
  }

  findById(socket: number, ip: string, id: string): readonly QuicConnection[] {
    return this.byId.get(idKey(socket, ip, id)) ?? NONE;
  }

  /** Oldest first. */
  findByPath(socket: number, path: Path): readonly QuicConnection[] {
    return this.byPath.get(pathKey(socket, path)) ?? NONE;
  }

  learn(connection: QuicConnection, id: string): void {
    const { ids } = connection.quic;
    if (id === "" || ids.includes(id)) return;
    join(this.byId, ownKey(connection, id), connection);
    if (ids.push(id) > MAX_IDS)
      leave(this.byId, ownKey(connection, ids.splice(LASTING_IDS, 1)[0] as string), connection);
  }

  /** For a client whose port has changed. */
  move(connection: QuicConnection, client: IpAddress, path: Path): void {
    const { quic } = connection;
    leave(this.byPath, pathKey(quic.socket, quic.path), connection);
    connection.client = client;
    quic.path = path;
    join(this.byPath, pathKey(quic.socket, path), connection);
  }
}

export function idKey(socket: number, ip: string, id: string): string {
  return `${socket} ${ip} ${id}`;
}

export function pathKey(socket: number, { peer, local }: Path): string {
  return `${socket} ${peer}${local}`;
}

function ownKey({ quic, client }: QuicConnection, id: string): string {
  return idKey(quic.socket, (client as IpAddress).ip, id);
}

function join(index: Map<string, QuicConnection[]>, key: string, connection: QuicConnection): void {
  const flows = index.get(key);
  if (flows) flows.push(connection);
  else index.set(key, [connection]);
}

function leave(index: Map<string, QuicConnection[]>, key: string, connection: QuicConnection): void {
  const flows = index.get(key) ?? [];
  const at = flows.indexOf(connection);
  if (at >= 0) flows.splice(at, 1);
  if (flows.length === 0) index.delete(key);
}
