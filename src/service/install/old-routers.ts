// Routers that `run` left in the background, and whose work the service takes over.
import { setTimeout as sleep } from "node:timers/promises";
import { isSameFile } from "../../config/store/real-path.ts";
import { ControlClient } from "../../control/client.ts";
import type { RunningRouter } from "../../control/find-router.ts";
import { count } from "../../text/count.ts";
import { UserError } from "../../text/user-error.ts";
import type { Say } from "../install.ts";
import type { Plan } from "../plan.ts";
import { findBusyPorts, type Port } from "./busy-ports.ts";

const POLL_MS = 25;

export function isPredecessor({ status }: RunningRouter, { file, former }: Plan): boolean {
  return [file, former].some((path) => path !== undefined && isSameFile(status.file, path));
}

/** Throws a UserError if one of the file's ports is held by anything but a predecessor. */
export async function refuseBusyPorts(plan: Plan, routers: RunningRouter[], command: string): Promise<void> {
  const hasPredecessor = routers.some((router) => isPredecessor(router, plan));
  for (const busy of await findBusyPorts(plan.config)) {
    const holder = routers.find((router) => listensOn(router, busy));
    // A router's status shows only its listeners.
    if (holder ? isPredecessor(holder, plan) : hasPredecessor && !busy.subject.startsWith("listener"))
      continue;
    const fix = holder
      ? `the router of ${holder.status.file} has it. Stop that with \`${command} stop --control ${holder.control}\`, or name its file with -c for the service to take over`
      : `it is in use. Find the program with \`sudo ss -lntup 'sport = :${busy.port}'\` and stop it, or choose another port`;
    throw new UserError(`${busy.subject} needs port ${busy.port}, but ${fix}. Nothing was installed.`);
  }
}

/** Resolves once it is out of the service's way. Its connections may go on for as long as it drains. */
export async function retire(
  { control, status }: RunningRouter,
  plan: Plan,
  say: Say,
  isServing: boolean,
): Promise<void> {
  const client = await ControlClient.connect(control).catch(() => undefined);
  if (!client) return;
  const open = status.traffic.active;
  const draining = open > 0 ? `, which first lets ${count(open, "connection")} end` : "";
  say(`Stopping the router that was running on ${status.file} (pid ${status.pid})${draining}`);
  try {
    await client.call("stop", {});
    for (; ; await sleep(POLL_MS)) {
      const { listeners } = await client.call("status");
      // On the same path it holds the service's control socket, until it ends.
      if (status.file === plan.file || listeners.some(({ protocol }) => protocol !== "quic")) continue;
      if (isServing || (await findBusyPorts(plan.config)).length === 0) return;
    }
  } catch {
    // It has ended.
  } finally {
    client.close();
  }
}

function listensOn({ status }: RunningRouter, { port, udp }: Port): boolean {
  return status.listeners.some(({ address, protocol }) => {
    const [, first, last = first] = /^(?!unix:).*:(\d+)(?:-(\d+))?$/.exec(address) ?? [];
    return (protocol === "quic") === udp && Number(first) <= port && port <= Number(last);
  });
}
