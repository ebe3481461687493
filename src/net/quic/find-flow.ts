// Which flow a client's datagram belongs to (RFC 9000, sections 5.2 and 9).
import type { IpAddress } from "../../address/socket-address.ts";
import type { LongHeader } from "../../protocol/quic/header.ts";
import type { Context } from "../context/context.ts";
import { pathKey } from "../context/flow-table.ts";
import type { Datagrams, Path } from "../platform/sockets.ts";
import type { QuicConnection } from "../state/quic-flow.ts";
import { type IdGuesses, pickLikeliest } from "./id-guesses.ts";

/** A shorter ID, or the start of one, could belong to several connections. */
const MIN_TELLING_LENGTH = 4;
/** How long after a change of port datagrams may still come from the old one. */
const SETTLING_MS = 1000;

/** For the datagram at `index` of the batch. Usually one flow or none; several if it could be for any of them. */
export function findByLongHeader(
  context: Context,
  socket: number,
  index: number,
  header: LongHeader,
): readonly QuicConnection[] {
  const datagrams = context.sockets.datagrams as Datagrams;
  const { flows } = context;
  const { destination, type } = header;
  const known =
    destination === ""
      ? flows.findByPath(socket, datagrams.pathAt(index)).filter(({ quic }) => quic.idLength === 0)
      : flows.findById(socket, datagrams.peerAt(index).ip, destination);
  const found = choose(context, known, index);
  if (type === "handshake") for (const connection of found) confirm(context, connection);
  return found;
}

/** As `findByLongHeader`. A short header does not say how long its ID is, so each length in use is tried. */
export function findByShortHeader(
  context: Context,
  socket: number,
  index: number,
  datagram: Buffer,
  guesses: IdGuesses,
): readonly QuicConnection[] {
  const datagrams = context.sockets.datagrams as Datagrams;
  const { flows } = context;
  const { ip } = datagrams.peerAt(index);
  const idOf = (length: number): string => datagram.toString("latin1", 1, 1 + length);
  const known: QuicConnection[] = [];
  for (const length of flows.idLengths)
    for (const connection of flows.findById(socket, ip, idOf(length)))
      if (connection.quic.idLength === length) known.push(connection);
  if (known.length > 0) {
    const found = choose(context, known, index);
    for (const connection of found) confirm(context, connection);
    return found;
  }

  const path = datagrams.pathAt(index);
  const onPath = flows.findByPath(socket, path);
  // Without IDs that tell connections apart, there is nothing to learn.
  const hasIds = ({ state, quic }: QuicConnection): boolean =>
    state !== "relaying" || quic.idLength >= MIN_TELLING_LENGTH;
  if (onPath.length > 1 && !onPath.every(hasIds)) return pickLikeliest(onPath);
  const found =
    onPath.length > 1
      ? guesses.narrow(pathKey(socket, path) + idOf(MIN_TELLING_LENGTH), onPath, context.now)
      : onPath;
  const [only] = found;
  if (only?.state === "relaying" && found.length === 1) flows.learn(only, idOf(only.quic.idLength));
  return found;
}

/** Among flows that have the datagram's ID, those on its path come first. Failing that, a client has moved. */
function choose(
  context: Context,
  known: readonly QuicConnection[],
  index: number,
): readonly QuicConnection[] {
  const datagrams = context.sockets.datagrams as Datagrams;
  const client = datagrams.peerAt(index);
  const onPath = known.filter((connection) => (connection.client as IpAddress).port === client.port);
  if (onPath.length > 0) return onPath.length > 1 ? pickLikeliest(onPath) : onPath;
  const [moved] = known.length > 1 ? pickLikeliest(known) : known;
  if (moved) follow(context, moved, client, datagrams.pathAt(index));
  return moved ? [moved] : [];
}

function confirm({ flows }: Context, connection: QuicConnection): void {
  if (connection.quic.confirmed || connection.state !== "relaying") return;
  connection.quic.confirmed = true;
  flows.unconfirmed.delete(connection);
}

/**
 * Follows a client whose NAT has given it another port. A quick return to the old one may be only a datagram
 * that was delayed. Packet numbers would tell, but they are encrypted, so for a moment both ports get replies.
 */
function follow({ flows, now }: Context, connection: QuicConnection, client: IpAddress, path: Path): void {
  const { quic } = connection;
  const contested = quic.former?.path.peer === path.peer && now < quic.former.until;
  quic.former = { path: quic.path, until: now + SETTLING_MS, contested };
  flows.move(connection, client, path);
}
