// A client may start to use a new connection ID at any time, and has agreed it under encryption (RFC 9000,
// section 5.1). If its port has several flows, the datagram goes to each, and the wrong backends discard it.
import type { QuicConnection } from "../state/quic-flow.ts";

/** The most flows that one datagram is copied to. */
const MAX_CANDIDATES = 16;
const MAX_GUESSES = 1024;
/** The right backend is sure to have sent something in the course of this many datagrams and this much time. */
const ROUND_DATAGRAMS = 32;
const ROUND_MS = 1000;

interface Guess {
  candidates: QuicConnection[];
  /** What each candidate's backend had sent when the round began. */
  sent: number[];
  startedAt: number;
  datagrams: number;
}

/** Narrows down whose an unknown ID is, by ruling out the flows whose backends stay silent. */
export class IdGuesses {
  /** Oldest first. */
  private readonly guesses = new Map<string, Guess>();

  /** The flows that a datagram may be for, of those on its path. `key` stands for its path and its ID. */
  narrow(key: string, onPath: readonly QuicConnection[], now: number): readonly QuicConnection[] {
    let guess = this.guesses.get(key) ?? startRound(pickLikeliest(onPath), now);
    if (++guess.datagrams > ROUND_DATAGRAMS && now - guess.startedAt > ROUND_MS) {
      const { candidates, sent } = guess;
      const answering = candidates.filter(
        ({ state, down }, index) => state === "relaying" && down.bytes > (sent[index] as number),
      );
      guess = startRound(answering.length > 0 ? answering : pickLikeliest(onPath), now);
    }
    if (guess.candidates.length > 1) this.guesses.set(key, guess);
    else this.guesses.delete(key);
    const [oldest] = this.guesses.keys();
    if (this.guesses.size > MAX_GUESSES) this.guesses.delete(oldest as string);
    return guess.candidates;
  }
}

/** The flows that were active last. */
export function pickLikeliest(flows: readonly QuicConnection[]): QuicConnection[] {
  const likeliest: QuicConnection[] = [];
  for (let index = flows.length - 1; index >= 0; index--) {
    const flow = flows[index] as QuicConnection;
    if (flow.state !== "relaying" || flow.activeAt <= (likeliest[MAX_CANDIDATES - 1]?.activeAt ?? -Infinity))
      continue;
    likeliest.push(flow);
    likeliest.sort((a, b) => b.activeAt - a.activeAt).splice(MAX_CANDIDATES);
  }
  return likeliest;
}

function startRound(candidates: QuicConnection[], now: number): Guess {
  return { candidates, sent: candidates.map(({ down }) => down.bytes), startedAt: now, datagrams: 0 };
}
