import { existsSync } from "node:fs";
import { formatProblem, isError, type Problem } from "../../model/problem.ts";
import { COMMAND, VERSION } from "../../runtime.ts";
import { pluralize } from "../../text/pluralize.ts";
import type { Daemon } from "../daemon.ts";
import { describeBinding, LOW_PORT_FIX } from "../sockets/bind-error.ts";

const MAX_LOGGED_PROBLEMS = 20;

/** Logs the problems of a load, except for warnings that the last load also gave. Returns the lines that it logged. */
export function reportProblems(daemon: Daemon, problems: readonly Problem[]): string[] {
  const { logger, source } = daemon;
  const known = new Set(daemon.problems.map(({ message }) => message));
  daemon.problems = problems;
  const newWarnings = problems.filter((problem) => !isError(problem) && !known.has(problem.message));
  const toLog = [...problems.filter(isError), ...newWarnings];
  const lines = toLog.slice(0, MAX_LOGGED_PROBLEMS).map((problem) => {
    const line = formatProblem(source.path, problem);
    logger[problem.severity](line);
    return line;
  });
  const more = toLog.length - lines.length;
  if (more > 0) logger.warning(`${pluralize(more, "more problem")}: \`${COMMAND} check\` lists them all`);
  return lines;
}

export function announceStart(daemon: Daemon): void {
  const { logger, router, source } = daemon;
  for (const { fellBack, address } of router.listenerSet.listeners) {
    if (fellBack)
      logger.warning(
        `this user may not bind port 443, so ${describeBinding(address)} is used. For 443, ${LOW_PORT_FIX}.`,
      );
  }
  if (router.config.routes.length + router.config.routers.length === 0 && source.readOnly === undefined) {
    logger.info(
      `${existsSync(source.path) ? "There are no routes in" : "There is no configuration yet. It will be"} ${source.path}`,
    );
    logger.info(`To add a route: ${COMMAND} route add app.example.com 192.168.1.10:443`);
    logger.info(`To watch one with sample traffic first: ${COMMAND} demo`);
  }
  logger.info(
    `ready: ${summarizeConfig(daemon)} (sni-edge ${VERSION}, ${pluralize(router.workers.size, "worker")})`,
  );
}

export function summarizeConfig({ router: { config, listenerSet }, addressWatcher }: Daemon): string {
  const waiting = new Set(
    addressWatcher.waiting.flatMap(({ kind, name }) => (kind === "listener" ? [name] : [])),
  );
  const where = listenerSet.listeners.map(
    ({ name, address, udp }) =>
      `${name} ${waiting.has(name) ? "waiting for" : "on"} ${describeBinding(address)}${udp ? " (UDP)" : ""}`,
  );
  const joined =
    config.routers.length > 0 && `a site of ${config.routers.map(({ name }) => name).join(", ")}`;
  const serving = where.length > 0 && `${pluralize(config.routes.length, "route")}; ${where.join(", ")}`;
  return [serving, joined].filter(Boolean).join("; ");
}
