import { dirname } from "node:path";
import type { ParseResult } from "../../config/parse.ts";
import { isSameFile } from "../../config/store/real-path.ts";
import type { Config } from "../../model/config.ts";
import { listKeyFiles } from "../../model/key-files.ts";
import { isError, type Problem } from "../../model/problem.ts";
import { SERVICE_DIRECTORY } from "../../runtime.ts";
import { shellQuote } from "../../text/shell-quote.ts";
import { ServiceFiles } from "../host/filesystem.ts";
import { isWithin, LOG_DIR } from "../host/paths.ts";
import { type InstalledService, readInstalledService } from "./read-unit.ts";
import {
  listUsedPaths,
  needsWrite,
  type Sandbox,
  sandboxHides,
  secondsToStop,
  type UsedPath,
} from "./sandbox.ts";

const REINSTALL = "Run `sudo sni-edge service --install`";

/** Adds the service's problems to the result, and drops its configuration if any is an error. */
export function addServiceProblems(result: ParseResult, file: string): ParseResult {
  const found = result.config ? findServiceProblems(result.config, file) : [];
  const problems = [...result.problems, ...found];
  return found.some(isError) ? { problems } : { ...result, problems };
}

/** Finds the settings that the installed service cannot honour. Finds none if `file` is not the service's. */
export function findServiceProblems(config: Config, file: string, root = "/"): Problem[] {
  const service = readInstalledService(root);
  if (!service) return [];
  const { user, groups, sandbox } = service;
  const files = new ServiceFiles(root, user, groups);
  if (!isSameFile(files.hostPath(service.file), files.hostPath(file))) return [];

  const problems = listUsedPaths(config).flatMap((used) =>
    needsWrite(used) ? checkWritable(used, sandbox, files) : checkSocket(used, service, files),
  );
  if (!files.may("r", service.file)) {
    const message = `the service's user, ${user}, may not read this file`;
    problems.push({ severity: "error", message, fix: `${REINSTALL}, which gives it the file.` });
  }
  for (const path of listKeyFiles(config).filter((key) => files.exists(key))) {
    if (files.may("r", path) && !sandboxHides(path, files, sandbox)) continue;
    const fix = `Keep it beside this file, and give it to the service's user: sudo chown ${user} ${shellQuote(path)}`;
    problems.push({ severity: "error", message: `the service cannot read the key ${path}`, fix });
  }
  const spoofing = config.routes.find(({ source, enabled }) => enabled && source === "client");
  if (spoofing && !sandbox.maySpoof) {
    const message = "source: client needs a capability that the service does not have";
    problems.push({ severity: "error", message, fix: `${REINSTALL}.`, line: spoofing.line });
  }
  if (secondsToStop(config) > sandbox.stopSeconds) {
    const message = `systemd kills the service ${sandbox.stopSeconds} seconds into a stop, before timeouts.drain is over`;
    problems.push({ severity: "warning", message, fix: `${REINSTALL}.` });
  }
  if (user !== "root" && [config.user, config.group].some((name) => name !== undefined && name !== user)) {
    const message = `user: and group: have no effect in the service, which runs as ${user} from the start`;
    problems.push({ severity: "warning", message, fix: "Remove them." });
  }
  return problems;
}

function checkWritable({ path, use }: UsedPath, sandbox: Sandbox, files: ServiceFiles): Problem[] {
  const directory = dirname(path);
  // systemd creates these two directories when it starts the service.
  const isManaged = (directory === LOG_DIR || directory === SERVICE_DIRECTORY) && !files.exists(path);
  const userMayWrite = isManaged || (use === "log" ? files.mayAppend(path) : files.may("w", directory));
  const isWritable = userMayWrite && isWithin(files.resolve(path), sandbox.writablePaths);
  if (isWritable && !sandboxHides(path, files, sandbox)) return [];
  const [action, ownDir] =
    use === "log" ? ["write the log", LOG_DIR] : ["make the socket", SERVICE_DIRECTORY];
  const fix = `${REINSTALL}${directory === ownDir ? "" : `, or put it in ${ownDir}`}.`;
  return [{ severity: "error", message: `the service cannot ${action} ${path}`, fix }];
}

function checkSocket({ path, line }: UsedPath, service: InstalledService, files: ServiceFiles): Problem[] {
  if (sandboxHides(path, files, service.sandbox))
    return [{ severity: "error", message: `the service cannot see ${path}`, fix: `${REINSTALL}.`, line }];
  // A missing socket is acceptable, since its server may not be running yet.
  if (files.exists(path) ? files.may("w", path) : files.mayEnter(files.nearestExisting(path))) return [];
  const message = `the service's user, ${service.user}, may not connect to ${path}`;
  return [{ severity: "warning", message, fix: "Let it enter the directory and write to the socket.", line }];
}
