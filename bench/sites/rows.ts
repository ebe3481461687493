// The rows of the table of tunnels, and the targets that sni-edge is held to.
import { figure, median, spread } from "../report.ts";

export interface Goal {
  text: string;
  /** Takes the medians. Returns whether the goal is met, and sni-edge's figure in the goal's terms, if they differ. */
  judge(medians: number[]): { isMet: boolean; measured?: string };
}

export interface Row {
  title: string;
  /** The samples of each tunnel: the direct path, ours, and then the peers. */
  samples: number[][];
  goal?: Goal;
  /** Why these figures cannot show whether the goal is met. */
  doubt?: string;
}

const percent = (share: number): string => `${Math.round(100 * share)}%`;

export const THIRD_OF_BEST_PEER: Goal = {
  text: "⅓ of best peer",
  judge([, own = Number.NaN, ...peers]) {
    const share = own / Math.min(...peers);
    return { isMet: share <= 1 / 3, measured: percent(share) };
  },
};

export const NO_MORE_THAN_ANY_PEER: Goal = {
  text: "≤ each peer",
  judge: ([, own = Number.NaN, ...peers]) => ({ isMet: own <= Math.min(...peers) }),
};

export const NEARLY_DIRECT: Goal = {
  text: "90% of direct",
  judge: ([direct = Number.NaN, own = Number.NaN]) => ({
    isMet: own >= 0.9 * direct,
    measured: percent(own / direct),
  }),
};

export function under(limit: number): Goal {
  return { text: `under ${limit}`, judge: ([, own = Number.NaN]) => ({ isMet: own < limit }) };
}

export function cellsOf({ title, samples, goal, doubt }: Row): string[] {
  const figures = samples.map((each) => (each.length > 1 ? spread(each) : figure(median(each))));
  if (!goal) return [title, ...figures, "", ""];
  const { isMet, measured } = goal.judge(samples.map(median));
  const verdict = isMet ? "met" : "**missed**";
  const result = doubt ? `**unknown:** ${doubt}` : verdict;
  return [title, ...figures, goal.text, measured ? `${measured}, ${result}` : result];
}
