// Installs the service on the running machine, and hands it the traffic.
import { existsSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fingerprint } from "../config/store/fingerprint.ts";
import { locateConfig, personalPath } from "../config/store/locate.ts";
import { isSameFile } from "../config/store/real-path.ts";
import { listRouters, type RunningRouter } from "../control/find-router.ts";
import { formatProblem } from "../model/problem.ts";
import { COMPILED } from "../runtime.ts";
import { findSudoersFile } from "./plan/choose-file.ts";
import { installFile, installProgram, type Say } from "./install.ts";
import { findMisfits } from "./misfits.ts";
import { NAME, UNIT_FILE } from "./places.ts";
import type { Plan } from "./plan.ts";
import { isPredecessor, refuseBusyPorts, retire } from "./install/old-routers.ts";
import { findServicePid, runTool, startService } from "./systemd.ts";

/** What the user has yet to do, for a service that was running. It is left alone, since a restart ends connections. */
export type Outcome = "started" | "current" | "needs_upgrade" | "needs_restart";

/** `command` runs this program, for hints that come before it is installed. */
export async function activate(plan: Plan, say: Say, command: string): Promise<Outcome> {
  const pid = findServicePid();
  const routers = await listRouters();
  const others = routers.filter(({ status }) => status.pid !== pid);
  if (pid === undefined) await refuseBusyPorts(plan, others, command);

  const machine = installProgram(plan, "/", say);
  runTool("systemctl", "daemon-reload");
  runTool("systemctl", "enable", NAME);
  // One that keeps failing could otherwise start before its file is ready.
  if (pid === undefined) runTool("systemctl", "stop", NAME);
  const predecessors = others.filter((router) => isPredecessor(router, plan));
  await Promise.all(predecessors.map((router) => retire(router, plan, say, pid !== undefined)));
  installFile(plan, machine, say);
  for (const misfit of findMisfits(plan.config, plan.file)) say(formatProblem(plan.file, misfit));
  for (const path of new Set([locateConfig(undefined).path, personalPath(process.env), findSudoersFile()])) {
    if (path !== undefined && existsSync(path) && !isSameFile(path, plan.file))
      say(
        `warning: commands without -c find ${path} before the service's file. Remove it if it is not in use.`,
      );
  }
  if (pid !== undefined) return judgeRunning(plan, pid, routers);
  startService();
  return "started";
}

/** The words that run the service's own sni-edge from a shell with this PATH. */
export function commandFor({ command }: Plan): string[] {
  const found = (process.env.PATH ?? "")
    .split(delimiter)
    .map((it) => join(it, NAME))
    .find((it) => existsSync(it));
  return found !== undefined && (!COMPILED || isSameFile(found, command[0] as string)) ? [NAME] : command;
}

function judgeRunning({ command }: Plan, pid: number, routers: RunningRouter[]): Outcome {
  const router = routers.find(({ status }) => status.pid === pid);
  if (!router || statSync(UNIT_FILE).mtimeMs > router.status.started_at) return "needs_restart";
  return fingerprint(`/proc/${pid}/exe`) === fingerprint(command[0] as string) ? "current" : "needs_upgrade";
}
