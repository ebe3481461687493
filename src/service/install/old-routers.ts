// An old router is one that `run` left in the background on the service's file. The service replaces it.

import { setTimeout as sleep } from "node:timers/promises";
import { isSameFile } from "../../config/store/real-path.ts";
import { ControlClient } from "../../control/client.ts";
import type { RunningRouter } from "../../control/find-router.ts";
import { type BusyPort, describeBusyPort, findBusyPorts } from "../../doctor/busy-ports.ts";
import { pluralize } from "../../text/pluralize.ts";
import { printLine } from "../../text/print.ts";
import { shellQuote } from "../../text/shell-quote.ts";
import type { InstallPlan } from "../plan/plan-install.ts";

const POLL_MS = 25;

export function isOldRouter({ status }: RunningRouter, plan: InstallPlan): boolean {
  return [plan.file, plan.oldFile].some((path) => path !== undefined && isSameFile(status.file, path));
}

/** If a needed port is in use, except by an old router, says which and what to do. */
export async function findPortConflict(
  plan: InstallPlan,
  routers: RunningRouter[],
  command: string,
): Promise<string | undefined> {
  const hasOldRouter = routers.some((router) => isOldRouter(router, plan));
  for (const busy of await findBusyPorts(plan.config)) {
    const holder = routers.find((router) => listensOn(router, busy));
    // A router's status lists only its listeners, so assume that an old router holds a stats or DNS port.
    if (holder ? isOldRouter(holder, plan) : hasOldRouter && !busy.isListener) continue;
    if (holder)
      return `${busy.label} needs port ${busy.port}, but the router of ${holder.status.file} has it. Stop that with \`${command} stop --control ${holder.control}\`, or have the service take over with \`${command} service --install -c ${shellQuote(holder.status.file)}\`.`;
    const { message, fix } = describeBusyPort(busy);
    return `${message}. ${fix}`;
  }
  return undefined;
}

/** Resolves once the service can start. The router may still be draining then. */
export async function stopOldRouter(
  { control, status }: RunningRouter,
  plan: InstallPlan,
  isServiceUp: boolean,
): Promise<void> {
  const client = await ControlClient.connect(control).catch(() => undefined);
  if (!client) return;
  const open = status.traffic.active;
  const draining = open > 0 ? `, which first lets ${pluralize(open, "connection")} end` : "";
  printLine(`Stopping the router that was running on ${status.file} (pid ${status.pid})${draining}`);
  try {
    await client.call("stop", {});
    for (; ; await sleep(POLL_MS)) {
      const { listeners } = await client.call("status");
      // A router on the service's own file holds its control socket until it exits.
      if (status.file === plan.file || listeners.some(({ protocol }) => protocol !== "quic")) continue;
      if (isServiceUp || (await findBusyPorts(plan.config)).length === 0) return;
    }
  } catch {
    // The router has exited.
  } finally {
    client.close();
  }
}

function listensOn({ status }: RunningRouter, { port, udp = false }: BusyPort): boolean {
  return status.listeners.some(({ address, protocol }) => {
    const [, first, last = first] = /^(?!unix:).*:(\d+)(?:-(\d+))?$/.exec(address) ?? [];
    return (protocol === "quic") === udp && Number(first) <= port && port <= Number(last);
  });
}
