import { once } from "node:events";
import { chownSync, lstatSync, rmSync } from "node:fs";
import { createServer, type Server, type Socket } from "node:net";
import { describeError } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";
import { ControlClient } from "./client.ts";
import { readLines } from "./lines.ts";
import type { Method, Params, Request, Response, Result } from "./messages.ts";

const MAX_REQUEST_LENGTH = 4 * 1024 * 1024;
/** A client that has this much waiting is not reading, and is cut off. */
const MAX_UNREAD = 64 * 1024 * 1024;
const MAX_CLIENTS = 64;
const OWNER_ONLY = 0o177;

export type Handlers = { [M in Method]: (params: Params<M>) => Result<M> | Promise<Result<M>> };

/** Serves the control API on a unix socket that only its owner and root can open. */
export class ControlServer {
  private readonly path: string;
  private readonly server: Server;

  /** Replaces a stale socket. Requests wait for `handlers`. */
  static async listen(path: string, handlers: () => Promise<Handlers>): Promise<ControlServer> {
    await removeIfStale(path);
    const server = createServer((socket) => serve(socket, handlers));
    server.maxConnections = MAX_CLIENTS;
    // The socket is made with these permissions, so that there is no moment at which it is open.
    const umask = process.umask(OWNER_ONLY);
    try {
      await once(server.listen(path), "listening");
    } finally {
      process.umask(umask);
    }
    // An accept that fails for lack of descriptors must not end the router.
    server.on("error", () => {});
    return new ControlServer(path, server);
  }

  private constructor(path: string, server: Server) {
    this.path = path;
    this.server = server;
  }

  giveTo(uid: number, gid: number): void {
    chownSync(this.path, uid, gid);
  }

  /** Takes no new clients, and removes the socket if this user may. */
  close(): void {
    this.server.close();
  }
}

async function removeIfStale(path: string): Promise<void> {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isSocket()) throw new UserError("something that is not a socket is there");
  const other = await ControlClient.connect(path).catch(() => undefined);
  other?.close();
  if (other) throw new UserError("another router is using it");
  rmSync(path);
}

function serve(socket: Socket, handlers: () => Promise<Handlers>): void {
  socket.on("error", () => {});
  readLines(socket, MAX_REQUEST_LENGTH, async (line) => {
    const response = await respond(line, await handlers());
    if (socket.writableLength > MAX_UNREAD) socket.destroy();
    else socket.write(`${JSON.stringify(response)}\n`);
  });
}

async function respond(line: string, handlers: Handlers): Promise<Response> {
  let id = -1;
  try {
    const request: Request = JSON.parse(line);
    id = request.id;
    if (!Object.hasOwn(handlers, request.method))
      throw new UserError(`this router has no method ${request.method}`);
    return { id, result: await handlers[request.method as Method]((request.params ?? {}) as never) };
  } catch (error) {
    return { id, error: error instanceof UserError ? error.message : describeError(error) };
  }
}
