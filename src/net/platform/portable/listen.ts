import { once } from "node:events";
import { chmodSync, lstatSync, rmSync } from "node:fs";
import { connect, createServer, type Server } from "node:net";
import { isIpv6 } from "../../../address/ip.ts";
import type { IpAddress } from "../../../address/socket-address.ts";
import { EADDRINUSE, EAFNOSUPPORT, ECONNREFUSED, ENOENT, resultOf } from "../errno.ts";
import type { Binding } from "../platform.ts";
import { DgramServer } from "./dgram-server.ts";

const BACKLOG = 4096;

/** A listening server, or minus an errno. */
export async function listen(binding: Binding): Promise<Server | number> {
  const { address, ipv6Only, reusePort, ownerOnly } = binding;
  if (address.kind === "unix" && !(await clearPath(address.path))) return -EADDRINUSE;
  const server = createServer({ allowHalfOpen: true });
  const place =
    address.kind === "unix"
      ? { path: address.path }
      : { host: address.ip, port: address.port, ipv6Only, reusePort };
  try {
    await once(server.listen({ ...place, backlog: BACKLOG }), "listening");
  } catch (error) {
    const result = resultOf(error);
    const retry = result === -EAFNOSUPPORT && address.kind === "ip" && address.ip === "::" && !ipv6Only;
    return retry ? listen({ ...binding, address: { ...address, ip: "0.0.0.0" } }) : result;
  }
  if (address.kind === "unix" && !ownerOnly && process.platform !== "win32") chmodSync(address.path, 0o666);
  // An accept that fails for lack of descriptors must not end the router.
  return server.on("error", () => {});
}

/** With `reuseAddr`, the port may be bound both on one address and on all. */
export async function bindDgramServer(
  { ip, port }: IpAddress,
  reuseAddr: boolean,
): Promise<DgramServer | number> {
  const { createSocket } = await import("node:dgram");
  const socket = createSocket({ type: isIpv6(ip) ? "udp6" : "udp4", reuseAddr });
  const server = new DgramServer(socket);
  try {
    await once(socket.bind(port, ip), "listening");
    return server;
  } catch (error) {
    socket.close();
    return resultOf(error);
  }
}

/** Removes a socket's file if nothing listens there. False if something is in the way. */
async function clearPath(path: string): Promise<boolean> {
  const stats = process.platform === "win32" ? undefined : lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return true;
  if (!stats.isSocket()) return false;
  const probe = connect(path);
  const result = await once(probe, "connect").then(() => 0, resultOf);
  probe.destroy();
  // Some runtimes report a refusal as a missing file.
  if (result !== -ECONNREFUSED && result !== -ENOENT) return false;
  rmSync(path, { force: true });
  return true;
}
