// Finds the flows that a client's datagram may belong to (RFC 9000, sections 5.2 and 9). That is usually one
// flow or none. `index` is the datagram's place in the batch that was last received.
import type { LongHeader } from "../../protocol/quic/header.ts";
import type { Context } from "../context/context.ts";
import { pathKey } from "../context/flow-table.ts";
import type { QuicConnection } from "../state/connection.ts";
import { type IdGuesses, pickRecentlyActive } from "./id-guesses.ts";

/** A shorter ID, or the start of one, could belong to several connections. */
const MIN_DISTINCT_LENGTH = 4;
/** How long after a change of port datagrams may still come from the old one. */
const SETTLING_MS = 1000;

type Flows = readonly QuicConnection[];

export function findByLongHeader(context: Context, socket: number, index: number, header: LongHeader): Flows {
  const { flows, datagrams } = context;
  const known =
    header.destination === ""
      ? flows.findByPath(socket, datagrams.pathAt(index)).filter(({ quic }) => quic.idLength === 0)
      : flows.findById(socket, datagrams.peerAt(index).ip, header.destination);
  const found = narrowByPort(context, known, index);
  if (header.type === "handshake") for (const connection of found) confirm(context, connection);
  return found;
}

/** A short header does not say how long its ID is, so each length in use is tried. */
export function findByShortHeader(
  context: Context,
  socket: number,
  index: number,
  datagram: Buffer,
  guesses: IdGuesses,
): Flows {
  const { flows, datagrams } = context;
  const { ip } = datagrams.peerAt(index);
  const idOf = (length: number): string => datagram.toString("latin1", 1, 1 + length);
  const known: QuicConnection[] = [];
  for (const length of flows.idLengths)
    for (const connection of flows.findById(socket, ip, idOf(length)))
      if (connection.quic.idLength === length) known.push(connection);
  if (known.length > 0) {
    const found = narrowByPort(context, known, index);
    for (const connection of found) confirm(context, connection);
    return found;
  }

  const path = datagrams.pathAt(index);
  const onPath = flows.findByPath(socket, path);
  if (onPath.length > 1 && !onPath.every(hasDistinctIds)) return pickRecentlyActive(onPath);
  const found =
    onPath.length > 1
      ? guesses.narrow(pathKey(socket, path) + idOf(MIN_DISTINCT_LENGTH), onPath, context.now)
      : onPath;
  const [only] = found;
  if (only?.phase.state === "relaying" && found.length === 1) flows.addId(only, idOf(only.quic.idLength));
  return found;
}

function hasDistinctIds({ phase, quic }: QuicConnection): boolean {
  return phase.state !== "relaying" || quic.idLength >= MIN_DISTINCT_LENGTH;
}

/** Prefers the flows that have the sender's port. If none has it, the client's port has changed. */
function narrowByPort(context: Context, known: Flows, index: number): Flows {
  const { port } = context.datagrams.peerAt(index);
  const onPath = known.filter(({ client }) => client.port === port);
  if (onPath.length > 0) return onPath.length > 1 ? pickRecentlyActive(onPath) : onPath;
  const [moved] = known.length > 1 ? pickRecentlyActive(known) : known;
  if (moved) followRebinding(context, moved, index);
  return moved ? [moved] : [];
}

function confirm({ flows }: Context, connection: QuicConnection): void {
  if (connection.quic.confirmed || connection.phase.state !== "relaying") return;
  connection.quic.confirmed = true;
  flows.unconfirmed.delete(connection);
}

/**
 * Follows a client whose NAT has given it another port. A quick return to the old port may be only a delayed
 * datagram. Packet numbers would tell, but they are encrypted, so for a moment both ports get replies.
 */
function followRebinding(context: Context, connection: QuicConnection, index: number): void {
  const { flows, now, datagrams } = context;
  const { quic } = connection;
  const path = datagrams.pathAt(index);
  const contested = quic.former?.path.peer === path.peer && now < quic.former.until;
  quic.former = { path: quic.path, until: now + SETTLING_MS, contested };
  flows.changePath(connection, datagrams.peerAt(index), path);
}
