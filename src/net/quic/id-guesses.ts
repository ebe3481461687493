// A client may switch at any time to a connection ID that it agreed under encryption (RFC 9000, section 5.1).
// If its port has several flows, the datagram goes to each, and the wrong backends discard it.
import type { QuicConnection } from "../state/connection.ts";

/** The most flows that one datagram is copied to. */
const MAX_CANDIDATES = 16;
const MAX_GUESSES = 1024;
/** The right backend is sure to have sent something after this many datagrams and this much time. */
const ROUND_DATAGRAMS = 32;
const ROUND_MS = 1000;

interface Round {
  candidates: QuicConnection[];
  /** The bytes that each candidate's backend had sent when the round began. */
  sent: number[];
  startedAt: number;
  datagrams: number;
}

/** Finds the flow of an unknown ID, by ruling out the flows whose backends stay silent. */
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
export function pickRecentlyActive(flows: readonly QuicConnection[]): QuicConnection[] {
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
