import { chownSync, rmSync } from "node:fs";
import type { Server, Socket } from "node:net";
import { EADDRINUSE, errorCode } from "../net/platform/errno.ts";
import type { Platform } from "../net/platform/platform.ts";
import { describeError, describeErrorCode } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";
import { readLines } from "./lines.ts";
import { type Method, NO_ID, type Params, type Response, type Result } from "./messages.ts";
import type { ParsedRequest } from "./request.ts";

const MAX_REQUEST_LENGTH = 4 * 1024 * 1024;
/** A client that has this much waiting is not reading, and is cut off. */
const MAX_UNREAD = 64 * 1024 * 1024;
const MAX_CLIENTS = 64;
const OWNER_ONLY = 0o177;

export type Handlers = { [M in Method]: (params: Params<M>) => Result<M> | Promise<Result<M>> };

type Responder = (line: string) => Promise<Response>;

/** Serves the control API on a unix socket that only its owner and root can open. */
export class ControlServer {
  readonly path: string;
  private readonly server: Server;

  /** Replaces a stale socket. Requests wait for `handlers`. */
  static async listen(
    path: string,
    platform: Pick<Platform, "openServer">,
    handlers: () => Promise<Handlers>,
  ): Promise<ControlServer> {
    // The socket is made with these permissions, so that there is no moment at which it is open.
    const umask = process.umask(OWNER_ONLY);
    const server = await platform
      .openServer({ kind: "unix", path }, true)
      .finally(() => process.umask(umask));
    if (server === -EADDRINUSE) throw new UserError("another router, or a file, is already there");
    if (typeof server === "number") throw new UserError(describeErrorCode(errorCode(server)));
    server.maxConnections = MAX_CLIENTS;
    server.on("connection", (socket) => serve(socket, handlers));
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
    try {
      rmSync(this.path, { force: true });
    } catch {
      // The next router replaces it.
    }
  }
}

function serve(socket: Socket, handlers: () => Promise<Handlers>): void {
  let loading: Promise<Responder | undefined> | undefined;
  let unanswered = 0;
  const endIfDone = (): unknown => socket.readableEnded && unanswered === 0 && socket.end();
  socket.on("error", () => {}).on("end", endIfDone);
  readLines(socket, MAX_REQUEST_LENGTH, async (line) => {
    unanswered++;
    // Every line waits on the same promise, which keeps them in order. Separate imports settle in any order.
    loading ??= loadResponder(handlers).catch((error) => void hangUp(socket, error));
    const response = await (await loading)?.(line);
    if (!response) return;
    if (socket.writableLength > MAX_UNREAD) socket.destroy();
    else socket.write(`${JSON.stringify(response)}\n`);
    unanswered--;
    endIfDone();
  });
}

/** The schema is loaded with the first request, so that it does not slow the router's start. */
async function loadResponder(handlers: () => Promise<Handlers>): Promise<Responder> {
  const [{ parseRequest }, loaded] = await Promise.all([import("./request.ts"), handlers()]);
  return (line) => respond(parseRequest(line), loaded);
}

/** Run from source, loading fails if descriptors are short or the files have gone. Traffic must outlive that. */
function hangUp(socket: Socket, cause: unknown): void {
  const response: Response = { id: NO_ID, error: `cannot load the control API: ${describeError(cause)}` };
  socket.end(`${JSON.stringify(response)}\n`);
}

async function respond(request: ParsedRequest, handlers: Handlers): Promise<Response> {
  if ("error" in request) return request;
  const { id, method, params } = request;
  try {
    return { id, result: await handlers[method](params as never) };
  } catch (error) {
    return { id, error: error instanceof UserError ? error.message : describeError(error) };
  }
}
