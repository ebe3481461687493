import { setImmediate as nextTurn } from "node:timers/promises";
import { describeShadow, findShadows } from "../config/shadows.ts";
import type { Diagnosis } from "../control/messages.ts";
import { Resolver } from "../dns/resolver.ts";
import type { Config, Listener } from "../model/config.ts";
import { formatProblem, isError, type Problem } from "../model/problem.ts";
import { formatBackend } from "../routing/destination.ts";
import { count } from "../text/count.ts";
import { BackendExaminer } from "./backends.ts";
import { examineAddresses, examineHost, type Host } from "./host.ts";
import { findFront, judgeName, listNames } from "./names.ts";
import { listTargets } from "./targets.ts";
import { about, fault, warning } from "./verdict.ts";

const CONCURRENCY = 16;
/** No check starts after this. */
const BUDGET_MS = 20_000;

export interface Surroundings extends Host {
  /** What reading the configuration found. */
  loaded?: { path: string; problems: readonly Problem[] };
  /** With a running router's own two, the doctor sees the addresses that it dials. */
  resolver?: Resolver;
  listeners?: readonly Listener[];
}

/** The host's findings, then each route's in file order. */
export async function diagnose(config: Config, host: Surroundings, budget = BUDGET_MS): Promise<Diagnosis[]> {
  const deadline = performance.now() + budget;
  const { resolver = new Resolver(config.resolver), listeners = config.listeners } = host;
  const examiner = new BackendExaminer(config, resolver, listeners);
  const [targets, names] = [listTargets(config), listNames(config)];
  const [examined, resolved] = await Promise.all([
    mapUntil(deadline, targets, async (target) =>
      (await examiner.examine(target)).map((it) =>
        about(it, target.route.name, formatBackend(target.destination)),
      ),
    ),
    mapUntil(deadline, names, async (it) => ({
      ...it,
      found: await resolver.resolve(it.name, { requested: true }),
    })),
  ]);

  const front = findFront(resolved.map(({ found }) => found));
  const all = [
    ...examineHost(config, host).map((verdict) => about(verdict)),
    ...(await examineAddresses(config, host)).map((verdict) => about(verdict)),
    ...listWarnings(config, host),
    ...listShadows(config),
    ...examined.flat(),
    ...resolved.map((it) => about(judgeName(it, it.found, front), it.route.name)),
  ];
  const left = targets.length + names.length - examined.length - resolved.length;
  if (left > 0) {
    const fix = "Mend what timed out and run it again, or run it on a file with fewer routes.";
    all.push(about(warning("time_limit", `time ran out with ${count(left, "check")} not made`, fix)));
  }

  const positions = new Map<string | null, number>(config.routes.map(({ name }, index) => [name, index]));
  const distinct = new Map(all.map((diagnosis) => [JSON.stringify(diagnosis), diagnosis]));
  return [...distinct.values()].sort(
    (a, b) => (positions.get(a.route) ?? -1) - (positions.get(b.route) ?? -1),
  );
}

/** What `check` warns of. Shadows have a check of their own. */
function listWarnings({ routes }: Config, { loaded }: Surroundings): Diagnosis[] {
  if (!loaded) return [];
  const shadows = new Set(findShadows(routes).map(describeShadow));
  return loaded.problems
    .filter((problem) => !isError(problem) && !shadows.has(problem.message))
    .map(({ message, line, column, fix = "Correct the file." }) =>
      about(warning("config", formatProblem(loaded.path, { message, line, column }), fix)),
    );
}

function listShadows({ routes }: Config): Diagnosis[] {
  return findShadows(routes).map(({ route, by, subject = "the default", listener }) => {
    const winner = by.line === undefined ? by.name : `${by.name} (line ${by.line})`;
    const message = `never gets ${subject} on listener ${listener}, because route ${winner} takes it first`;
    return about(fault("shadowed", message, "Remove one of the two, or move this one up."), route.name);
  });
}

/** The results, in order, of the items that were started before the deadline. */
async function mapUntil<T, R>(deadline: number, items: T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  let next = 0;
  const takeTurns = async (): Promise<void> => {
    while (next < items.length && performance.now() < deadline) {
      const index = next++;
      results[index] = await work(items[index] as T);
      // Answers that are already known must not hold up the router that this runs in.
      await nextTurn();
    }
  };
  await Promise.all(Array.from({ length: CONCURRENCY }, takeTurns));
  return results;
}
