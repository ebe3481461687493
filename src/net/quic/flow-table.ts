import type { IpAddress } from "../../address/socket-address.ts";
import type { Path } from "../sockets.ts";
import type { QuicConnection } from "./flow.ts";

const MAX_IDS = 8;
/** The client's first ID and the backend's, which stay whatever others come. */
const LASTING_IDS = 2;

/** Finds the flow of a datagram. An ID counts only from the IP that the flow began at. */
export class FlowTable {
  readonly all = new Set<QuicConnection>();
  /** Oldest first. */
  readonly unconfirmed = new Set<QuicConnection>();
  /** The lengths that backends have given their IDs. */
  readonly idLengths = new Set<number>();
  private readonly byId = new Map<string, QuicConnection>();
  /** The latest flow of each. */
  private readonly byPath = new Map<string, QuicConnection>();

  add(connection: QuicConnection): void {
    const { quic } = connection;
    this.all.add(connection);
    if (!quic.confirmed) this.unconfirmed.add(connection);
    if (quic.idLength > 0) this.idLengths.add(quic.idLength);
    this.byPath.set(pathKey(quic.socket, quic.path), connection);
    for (const id of quic.ids) this.byId.set(ownKey(connection, id), connection);
  }

  remove(connection: QuicConnection): void {
    this.all.delete(connection);
    this.unconfirmed.delete(connection);
    this.leavePath(connection);
    for (const id of connection.quic.ids) this.byId.delete(ownKey(connection, id));
  }

  findById(socket: number, ip: string, id: string): QuicConnection | undefined {
    return this.byId.get(idKey(socket, ip, id));
  }

  findByPath(socket: number, path: Path): QuicConnection | undefined {
    return this.byPath.get(pathKey(socket, path));
  }

  learn(connection: QuicConnection, id: string): void {
    const key = ownKey(connection, id);
    if (id === "" || this.byId.has(key)) return;
    const { ids } = connection.quic;
    this.byId.set(key, connection);
    if (ids.push(id) > MAX_IDS) this.byId.delete(ownKey(connection, ids.splice(LASTING_IDS, 1)[0] as string));
  }

  /** For a client whose port has changed. */
  move(connection: QuicConnection, client: IpAddress, path: Path): void {
    this.leavePath(connection);
    connection.client = client;
    connection.quic.path = path;
    this.byPath.set(pathKey(connection.quic.socket, path), connection);
  }

  private leavePath(connection: QuicConnection): void {
    const key = pathKey(connection.quic.socket, connection.quic.path);
    if (this.byPath.get(key) === connection) this.byPath.delete(key);
  }
}

export function idKey(socket: number, ip: string, id: string): string {
  return `${socket} ${ip} ${id}`;
}

function ownKey({ quic, client }: QuicConnection, id: string): string {
  return idKey(quic.socket, (client as IpAddress).ip, id);
}

function pathKey(socket: number, { peer, local }: Path): string {
  return `${socket} ${peer}${local}`;
}
