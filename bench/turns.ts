// Proxies take turns at the same work, so that a noisy minute hits them all alike.
import { setTimeout as sleep } from "node:timers/promises";
import { type Contender, labelOf } from "./contenders.ts";
import type { CongestionControl } from "./network.ts";
import { median } from "./report.ts";

/** After this many rounds, a tuning whose best turn was clearly worse than the best peer is no longer run. */
const TRIAL_ROUNDS = 2;
const CLEARLY_WORSE = 1.3;
const PAUSE_MS = 50;

export interface Schedule {
  rounds: number;
  /** The length of a synthetic turn. */
  seconds: number;
  /** The seconds of real work that sni-edge gets before the first round. */
  warmUp: number;
  controls: CongestionControl[];
}

export interface Result<Sample> {
  /** Absent without a proxy. */
  contender?: Contender;
  /** One for each round. */
  samples: Sample[];
}

export const nameOf = ({ contender }: Result<unknown>): string =>
  contender ? labelOf(contender) : "No proxy";

/**
 * Runs each entrant once a round, after a round to warm up if `warmsUp`. Of each peer, only the tuning with the
 * lowest median `cost` is returned.
 */
export async function takeTurns<T extends { contender?: Contender }, Sample>(
  entrants: T[],
  rounds: number,
  run: (entrant: T) => Sample | Promise<Sample>,
  cost: (sample: Sample) => number,
  { warmsUp = true } = {},
): Promise<Result<Sample>[]> {
  const results = entrants.map((entrant) => ({
    entrant,
    contender: entrant.contender,
    samples: [] as Sample[],
  }));
  const lowest = ({ samples }: Result<Sample>): number => Math.min(...samples.map(cost));
  const usual = ({ samples }: Result<Sample>): number => median(samples.map(cost));
  const peers = results.filter(({ contender }) => contender?.kind === "peer");
  let running = results;
  for (let round = warmsUp ? 0 : 1; round <= rounds; round++) {
    const first = round % running.length;
    for (const { entrant, samples } of [...running.slice(first), ...running.slice(0, first)]) {
      const sample = await run(entrant);
      if (round > 0) samples.push(sample);
      await sleep(PAUSE_MS);
    }
    if (round !== TRIAL_ROUNDS) continue;
    const limit = CLEARLY_WORSE * Math.min(...peers.map(usual));
    running = results.filter((result) => !peers.includes(result) || lowest(result) <= limit);
  }
  return results.filter(
    (result) =>
      !peers.some((peer) => peer.contender?.name === result.contender?.name && usual(peer) < usual(result)),
  );
}

/** Prints how sni-edge stands against the best peer, by median `cost`. */
export function printVerdict<Sample>(results: Result<Sample>[], cost: (sample: Sample) => number): void {
  const lowest = (kind: Contender["kind"]): number =>
    Math.min(
      ...results
        .filter(({ contender }) => contender?.kind === kind)
        .map(({ samples }) => median(samples.map(cost))),
    );
  const ratio = lowest("peer") / lowest("own");
  if (Number.isFinite(ratio)) console.log(`\nThe best peer takes ${ratio.toFixed(2)}× as much as sni-edge.`);
}
