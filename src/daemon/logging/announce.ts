// What the router says about its configuration.
import { existsSync } from "node:fs";
import { formatProblem, type Problem } from "../../model/problem.ts";
import { COMMAND, VERSION } from "../../runtime.ts";
import type { Logger } from "../../telemetry/logger.ts";
import { count } from "../../text/count.ts";
import type { Daemon } from "../daemon.ts";
import { describeBinding, LOW_PORT_FIX } from "../sockets/bind-error.ts";

const MAX_LOGGED_PROBLEMS = 20;

/** Returns the lines that it logged. */
export function logProblems(logger: Logger, file: string, problems: readonly Problem[]): string[] {
  const errorsFirst = problems.toSorted((a, b) => a.severity.localeCompare(b.severity));
  const lines = errorsFirst.slice(0, MAX_LOGGED_PROBLEMS).map((problem) => {
    const line = formatProblem(file, problem);
    logger[problem.severity](line);
    return line;
  });
  const more = problems.length - lines.length;
  if (more > 0) logger.warning(`${count(more, "more problem")}: \`${COMMAND} check\` lists them all`);
  return lines;
}

/** `editable` is the file that routes can be added to. */
export function announceStart(daemon: Daemon, editable: string | undefined): void {
  const { logger, router } = daemon;
  for (const { fellBack, address } of router.listeners.listeners) {
    if (fellBack)
      logger.warning(
        `this user may not bind port 443, so ${describeBinding(address)} is used. For 443, ${LOW_PORT_FIX}.`,
      );
  }
  if (router.config.routes.length === 0 && editable !== undefined) {
    logger.info(
      `${existsSync(editable) ? "There are no routes in" : "There is no configuration yet. It will be"} ${editable}`,
    );
    logger.info(`To add a route: ${COMMAND} route add app.example.com 192.168.1.10:443`);
    logger.info(`To watch one with sample traffic first: ${COMMAND} demo`);
  }
  logger.info(`ready: ${summarize(daemon)} (sni-edge ${VERSION}, ${count(router.workers.size, "worker")})`);
}

export function summarize({ router: { config, listeners }, addresses }: Daemon): string {
  const waiting = new Set(addresses.waiting.flatMap(({ kind, name }) => (kind === "listener" ? [name] : [])));
  const where = listeners.listeners.map(
    ({ name, address, udp }) =>
      `${name} ${waiting.has(name) ? "waiting for" : "on"} ${describeBinding(address)}${udp ? " (UDP)" : ""}`,
  );
  return `${count(config.routes.length, "route")}; ${where.join(", ")}`;
}
