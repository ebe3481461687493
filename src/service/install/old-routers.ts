// An old router is one that `run` left in the background on the service's file. The service replaces it.

import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { isIpv6 } from "../../address/ip.ts";
import { expandPortRange, type IpAddress, type SocketAddress } from "../../address/socket-address.ts";
import { isSameFile } from "../../config/store/real-path.ts";
import { ControlClient } from "../../control/client.ts";
import type { RunningRouter } from "../../control/find-router.ts";
import type { Config } from "../../model/config.ts";
import { errorCode } from "../../text/errors.ts";
import { pluralize } from "../../text/pluralize.ts";
import { printLine } from "../../text/print.ts";

import type { InstallPlan } from "../plan/plan-install.ts";

const POLL_MS = 25;

interface Server {
  /** What messages call it, such as "listener https". */
  label: string;
  address?: SocketAddress;
  udp?: boolean;
  ipv6Only?: boolean;
  isListener?: boolean;
}

type NeededPort = Server & IpAddress;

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
    const fix = holder
      ? `the router of ${holder.status.file} has it. Stop that with \`${command} stop --control ${holder.control}\`, or name its file with -c for the service to take over`
      : `it is in use. Find the program with \`sudo ss -lntup 'sport = :${busy.port}'\` and stop it, or choose another port`;
    return `${busy.label} needs port ${busy.port}, but ${fix}.`;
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

function listensOn({ status }: RunningRouter, { port, udp = false }: NeededPort): boolean {
  return status.listeners.some(({ address, protocol }) => {
    const [, first, last = first] = /^(?!unix:).*:(\d+)(?:-(\d+))?$/.exec(address) ?? [];
    return (protocol === "quic") === udp && Number(first) <= port && port <= Number(last);
  });
}

/** Binds each of the configuration's ports for a moment, to see which are in use. */
async function findBusyPorts({ listeners, stats, dns }: Config): Promise<NeededPort[]> {
  const servers = listeners.map(({ name, address, protocol, ipv6Only }): Server => {
    return { label: `listener ${name}`, address, udp: protocol === "quic", ipv6Only, isListener: true };
  });
  servers.push({ label: "stats", address: stats?.address });
  for (const udp of [false, true]) servers.push({ label: "dns", address: dns?.address, udp });
  const busy: NeededPort[] = [];
  for (const server of servers) {
    for (const port of server.address ? expandPortRange(server.address) : [])
      if (port.kind === "ip" && (await isBusy(port, server))) busy.push({ ...server, ...port });
  }
  return busy;
}

async function isBusy({ ip, port }: IpAddress, { udp, ipv6Only = false }: Server): Promise<boolean> {
  const socket = udp
    ? createSocket({ type: isIpv6(ip) ? "udp6" : "udp4", ipv6Only }).bind(port, ip)
    : createServer((client) => client.destroy()).listen({ host: ip, port, ipv6Only });
  try {
    await once(socket, "listening");
    await once(socket.close(), "close");
    return false;
  } catch (error) {
    if (udp) socket.close();
    return errorCode(error) === "EADDRINUSE";
  }
}
