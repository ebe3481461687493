import { once } from "node:events";
import { chmodSync, lstatSync, rmSync } from "node:fs";
import { connect, createServer, type Server } from "node:net";
import { EADDRINUSE, EAFNOSUPPORT, ECONNREFUSED, ENOENT, toErrno } from "../errno.ts";
import type { Binding } from "../platform.ts";

const BACKLOG = 4096;

/** Resolves to a listening server, or to minus an errno. */
export async function openNodeServer(binding: Binding): Promise<Server | number> {
  const { address, ipv6Only, reusePort, ownerOnly } = binding;
  if (address.kind === "unix" && !(await removeStaleSocket(address.path))) return -EADDRINUSE;
  const server = createServer({ allowHalfOpen: true });
  const options =
    address.kind === "unix"
      ? { path: address.path }
      : { host: address.ip, port: address.port, ipv6Only, reusePort };
  try {
    await once(server.listen({ ...options, backlog: BACKLOG }), "listening");
  } catch (error) {
    const result = toErrno(error);
    const retry = result === -EAFNOSUPPORT && address.kind === "ip" && address.ip === "::" && !ipv6Only;
    return retry ? openNodeServer({ ...binding, address: { ...address, ip: "0.0.0.0" } }) : result;
  }
  if (address.kind === "unix" && !ownerOnly && process.platform !== "win32") chmodSync(address.path, 0o666);
  // An accept that fails for lack of descriptors must not end the router.
  return server.on("error", () => {});
}

/** Removes a socket's file if nothing listens there. Returns false if the path is still taken. */
async function removeStaleSocket(path: string): Promise<boolean> {
  const stats = process.platform === "win32" ? undefined : lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return true;
  if (!stats.isSocket()) return false;
  const probe = connect(path);
  const result = await once(probe, "connect").then(() => 0, toErrno);
  probe.destroy();
  // Some runtimes report a refusal as a missing file.
  if (result !== -ECONNREFUSED && result !== -ENOENT) return false;
  rmSync(path, { force: true });
  return true;
}
