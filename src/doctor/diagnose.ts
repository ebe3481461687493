import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import { isLocalIp } from "../address/local-ips.ts";
import { describeShadow, findShadows } from "../config/shadows.ts";
import type { Diagnosis } from "../control/messages.ts";
import { Resolver } from "../dns/resolver/resolver.ts";
import type { ProbeDependencies } from "../health/probe.ts";
import type { Config, Listener } from "../model/config.ts";
import { formatProblem, isError, type Problem } from "../model/problem.ts";
import { SiteDialError } from "../model/site-dial-error.ts";
import { formatBackend } from "../routing/destination.ts";
import { findLoop } from "../routing/loop-guard.ts";
import type { Links } from "../site/links.ts";
import { pluralize } from "../text/pluralize.ts";
import { sortBy } from "../util/sort.ts";
import { BackendCheck } from "./backend-check.ts";
import { fault, warning } from "./diagnosis.ts";
import { checkDnsRecords, listRoutedNames } from "./dns-check.ts";
import { checkHost, type HostContext } from "./host-check.ts";
import { checkAllowedBackend, checkJoinedRouter, listAllowedBackends } from "./joined-router-check.ts";
import { checkKeyFiles } from "./key-file-check.ts";
import { checkSites } from "./site-check.ts";
import { listCheckTargets } from "./targets.ts";

const CONCURRENCY = 16;
const TIME_LIMIT_MS = 20_000;

interface Context extends HostContext {
  loaded?: { path: string; problems: readonly Problem[] };
  /** A running router passes its resolver and bound listeners, so that the checks see the same addresses. */
  resolver?: Resolver;
  listeners?: readonly Listener[];
  /** The file's `user` does not decide who reads the keys: the router has taken it already, or is the service. */
  ignoresUser?: boolean;
  /** Only a running process has links, to its sites and to the routers that it has joined. */
  links?: Links;
}

/** Runs every check that can start within the time limit. The host's results come first, then each route's. */
export async function diagnose(
  config: Config,
  context: Context,
  timeLimit = TIME_LIMIT_MS,
): Promise<Diagnosis[]> {
  const deadline = performance.now() + timeLimit;
  const { resolver = new Resolver(config.resolver), listeners = config.listeners, links } = context;
  const dependencies: ProbeDependencies = {
    resolve: (hostname) => resolver.resolve(hostname),
    isLoop: (address) => findLoop(listeners, address, isLocalIp) !== undefined,
    dialSite: links ? links.dialSite.bind(links) : refuseDial,
  };
  const backendCheck = new BackendCheck(config, dependencies, listeners, links !== undefined);
  const targets = listCheckTargets(config);
  const names = listRoutedNames(config);
  const allowed = listAllowedBackends(config);
  const [backendResults, records, routerResults, allowedResults] = await Promise.all([
    mapUntil(deadline, targets, async (target) => {
      const subject = { route: target.route.name, backend: formatBackend(target.destination) };
      return (await backendCheck.run(target)).map((result) => ({ ...result, ...subject }));
    }),
    mapUntil(deadline, names, async (routed) => ({
      ...routed,
      resolution: await resolver.resolve(routed.name, { requested: true }),
    })),
    mapUntil(deadline, config.routers, (router) =>
      checkJoinedRouter(router, links?.routers.find(router.name)?.status, dependencies),
    ),
    mapUntil(deadline, allowed, (backend) => checkAllowedBackend(backend, dependencies)),
  ]);

  const all = [
    ...(await checkHost(config, context)),
    ...checkConfig(config, context),
    ...checkKeyFiles(context.ignoresUser ? { ...config, user: undefined } : config),
    ...checkSites(config, links?.sites.statuses()),
    ...routerResults.flat(),
    ...allowedResults,
    ...backendResults.flat(),
    ...checkDnsRecords(records),
  ];
  const planned = targets.length + names.length + config.routers.length + allowed.length;
  const skipped =
    planned - backendResults.length - records.length - routerResults.length - allowedResults.length;
  if (skipped > 0) {
    const fix = "Mend what timed out and run it again, or run it on a file with fewer routes.";
    all.push(warning("time_limit", `time ran out with ${pluralize(skipped, "check")} not made`, fix));
  }

  const positions = new Map<string | null, number>(config.routes.map(({ name }, index) => [name, index]));
  const distinct = new Map(all.map((result) => [JSON.stringify(result), result]));
  return sortBy([...distinct.values()], ({ route }) => positions.get(route) ?? -1);
}

function refuseDial(site: string): Promise<never> {
  return Promise.reject(
    new SiteDialError("site_unavailable", `only a running router can reach site ${site}`),
  );
}

/** Repeats the file's warnings, except that a shadowed route is reported as a fault. */
function checkConfig({ routes }: Config, { loaded }: Context): Diagnosis[] {
  const shadows = findShadows(routes);
  const shadowWarnings = new Set(shadows.map(describeShadow));
  const warnings = loaded?.problems
    .filter((problem) => !isError(problem) && !shadowWarnings.has(problem.message))
    .map(({ message, line, column, fix = "Correct the file." }) =>
      warning("config", formatProblem(loaded.path, { message, line, column }), fix),
    );
  const faults = shadows.map(({ route, by, subject = "the default", listener }) => {
    const winner = by.line === undefined ? by.name : `${by.name} (line ${by.line})`;
    const message = `never gets ${subject} on listener ${listener}, because route ${winner} takes it first`;
    const fix = "Remove one of the two, or move this one up.";
    return { ...fault("shadowed", message, fix), route: route.name };
  });
  return [...(warnings ?? []), ...faults];
}

/** Maps a few items at a time until the deadline. p-limit would queue them all: 200 MB at 100,000 routes. */
async function mapUntil<T, R>(deadline: number, items: T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  const queue = items.entries();
  async function drainQueue(): Promise<void> {
    for (const [index, item] of queue) {
      if (performance.now() >= deadline) return;
      results[index] = await work(item);
      // Cached answers resolve at once, and a long run of them would block the router's main thread.
      await yieldToEventLoop();
    }
  }
  await Promise.all(Array.from({ length: CONCURRENCY }, drainQueue));
  return results;
}
