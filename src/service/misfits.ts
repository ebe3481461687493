// What a valid file asks for that the installed service cannot do.
import { dirname } from "node:path";
import type { ParseResult } from "../config/parse.ts";
import { isSameFile } from "../config/store/real-path.ts";
import type { Config } from "../model/config.ts";
import { isError, type Problem } from "../model/problem.ts";
import { SERVICE_DIRECTORY } from "../runtime.ts";
import { type InstalledService, readInstalled } from "./installed.ts";
import { Machine } from "./host/filesystem.ts";
import { INSTALL_COMMAND, isWithin, LOG_DIRECTORY } from "./places.ts";
import { isHidden, secondsToStop } from "./unit/sandbox.ts";
import { isWritten, listUsedPaths, type UsedPath } from "./unit/used-paths.ts";

const REINSTALL = `\`${INSTALL_COMMAND}\``;

/** For `check`: adds the misfits, if the file is the service's. */
export function fitToService(result: ParseResult, file: string): ParseResult {
  const misfits = result.config ? findMisfits(result.config, file) : [];
  const problems = [...result.problems, ...misfits];
  return misfits.some(isError) ? { problems } : { ...result, problems };
}

/** Empty unless the file is the service's. An error is a setting that could not work there. */
export function findMisfits(config: Config, file: string, root = "/"): Problem[] {
  const service = readInstalled(root);
  if (!service) return [];
  const { user, groups, sandbox } = service;
  const machine = new Machine(root, user, groups);
  if (!isSameFile(machine.at(service.file), machine.at(file))) return [];

  const misfits = listUsedPaths(config).flatMap((used) => judgePath(used, service, machine) ?? []);
  if (!machine.may("read", service.file)) {
    const message = `the service's user, ${user}, may not read this file`;
    misfits.push({ severity: "error", message, fix: `Run ${REINSTALL}, which gives it the file.` });
  }
  const spoofing = config.routes.find(({ source, enabled }) => enabled && source === "client");
  if (spoofing && !sandbox.maySpoof) {
    const message = "source: client needs a capability that the service does not have";
    misfits.push({ severity: "error", message, fix: `Run ${REINSTALL}.`, line: spoofing.line });
  }
  if (secondsToStop(config) > sandbox.stopSeconds) {
    const message = `systemd kills the service ${sandbox.stopSeconds} seconds into a stop, before timeouts.drain is over`;
    misfits.push({ severity: "warning", message, fix: `Run ${REINSTALL}.` });
  }
  return user === "root" ? misfits : [...misfits, ...judgeIdentity(config, user)];
}

/** The service is never root, so it cannot become anyone else. */
function judgeIdentity({ user, group }: Config, own: string): Problem[] {
  if ([user, group].every((name) => name === undefined || name === own)) return [];
  const message = `user: and group: have no effect in the service, which runs as ${own} from the start`;
  return [{ severity: "warning", message, fix: "Remove them." }];
}

function judgePath(
  used: UsedPath,
  { sandbox, user }: InstalledService,
  machine: Machine,
): Problem | undefined {
  const { path, use, line } = used;
  if (isWritten(used)) {
    const directory = dirname(path);
    // systemd makes these two as it starts the service.
    const isManaged =
      (directory === LOG_DIRECTORY || directory === SERVICE_DIRECTORY) && !machine.exists(path);
    const isAllowed =
      isManaged || (use === "log" ? machine.mayAppend(path) : machine.may("write", directory));
    if (isAllowed && !isHidden(path, machine, sandbox) && isWithin(machine.resolve(path), sandbox.writable))
      return undefined;
    const [action, home] =
      use === "log" ? ["write the log", LOG_DIRECTORY] : ["make the socket", SERVICE_DIRECTORY];
    const other = directory === home ? "." : `, or put it in ${home}.`;
    return {
      severity: "error",
      message: `the service cannot ${action} ${path}`,
      fix: `Run ${REINSTALL}${other}`,
    };
  }
  if (isHidden(path, machine, sandbox))
    return { severity: "error", message: `the service cannot see ${path}`, fix: `Run ${REINSTALL}.`, line };
  // The program at the other end makes the socket, and may not be running yet.
  if (machine.exists(path) ? machine.may("write", path) : machine.mayEnter(machine.nearest(path)))
    return undefined;
  return {
    severity: "warning",
    message: `the service's user, ${user}, may not connect to ${path}`,
    fix: "Let it enter the directory and write to the socket.",
    line,
  };
}
