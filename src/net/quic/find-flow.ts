// Finds the flows that a client's datagram may belong to (RFC 9000, sections 5.2 and 9). That is usually one
// flow or none. `index` is the datagram's place in the batch that was last received.
import type { LongHeader } from "../../protocol/quic/header.ts";
import type { Context } from "../context/context.ts";
import { pathKey } from "../context/flow-table.ts";
import type { QuicConnection } from "../state/connection.ts";

/** A shorter ID, or the start of one, could belong to several connections. */
const MIN_DISTINCT_LENGTH = 4;
/** How long after a change of port datagrams may still come from the old one. */
const SETTLING_MS = 1000;
/** The most flows that one datagram is copied to. */
const MAX_CANDIDATES = 16;
const MAX_GUESSES = 1024;
/** The right backend is sure to have sent something after this many datagrams and this much time. */
const ROUND_DATAGRAMS = 32;
const ROUND_MS = 1000;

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

interface Round {
  candidates: QuicConnection[];
  /** The bytes that each candidate's backend had sent when the round began. */
  sent: number[];
  startedAt: number;
  datagrams: number;
}

/**
 * Finds the flow of an unknown ID, which a client may switch to at any time (RFC 9000, section 5.1). Its datagrams
 * go to each flow on their path, and the flows whose backends stay silent are ruled out.
 */
export class IdGuesses {
  /** Oldest first. */
  private readonly rounds = new Map<string, Round>();

  /** Returns the flows on a datagram's path that it may still be for. `key` stands for its path and ID. */
  narrow(key: string, onPath: readonly QuicConnection[], now: number): readonly QuicConnection[] {
    let round = this.rounds.get(key) ?? startRound(pickRecentlyActive(onPath), now);
    if (++round.datagrams > ROUND_DATAGRAMS && now - round.startedAt > ROUND_MS) {
      const { candidates, sent } = round;
      const answering = candidates.filter(
        ({ phase, down }, index) => phase.state === "relaying" && down.bytes !== sent[index],
      );
      round = startRound(answering.length > 0 ? answering : pickRecentlyActive(onPath), now);
    }
    if (round.candidates.length > 1) this.rounds.set(key, round);
    else this.rounds.delete(key);
    const [oldest] = this.rounds.keys();
    if (oldest !== undefined && this.rounds.size > MAX_GUESSES) this.rounds.delete(oldest);
    return round.candidates;
  }
}

/** Keeps only the best few while it scans, since one port can have thousands of flows. */
function pickRecentlyActive(flows: readonly QuicConnection[]): QuicConnection[] {
  const picked: QuicConnection[] = [];
  for (let index = flows.length - 1; index >= 0; index--) {
    const flow = flows[index];
    const threshold = picked[MAX_CANDIDATES - 1]?.activeAt ?? -Infinity;
    if (flow?.phase.state !== "relaying" || flow.activeAt <= threshold) continue;
    picked.push(flow);
    picked.sort((a, b) => b.activeAt - a.activeAt).splice(MAX_CANDIDATES);
  }
  return picked;
}

function startRound(candidates: QuicConnection[], now: number): Round {
  return { candidates, sent: candidates.map(({ down }) => down.bytes), startedAt: now, datagrams: 0 };
}
