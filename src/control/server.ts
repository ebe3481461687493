import { chownSync, rmSync } from "node:fs";
import type { Socket } from "node:net";
import { describeErrno, EADDRINUSE } from "../net/platform/errno.ts";
import type { Identity, Platform } from "../net/platform/platform.ts";
import { describeError } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";
import { ignoreErrors } from "../util/ignore-errors.ts";
import { readLines } from "../util/read-lines.ts";
import {
  type ControlResponse,
  type Method,
  type MethodParams,
  type MethodResult,
  NO_ID,
} from "./messages.ts";
import type { ParsedRequest } from "./request.ts";

const MAX_REQUEST_LENGTH = 4 * 1024 * 1024;
/** A client with this many bytes of unread answers is disconnected. */
const MAX_UNREAD = 64 * 1024 * 1024;
const MAX_CLIENTS = 64;
const OWNER_ONLY_UMASK = 0o177;

export type Handlers = {
  [M in Method]: (params: MethodParams<M>) => MethodResult<M> | Promise<MethodResult<M>>;
};

type Responder = (line: string) => Promise<ControlResponse>;

/**
 * Serves the control API until the process exits, on a unix socket that only `owner` and root can open.
 * A stale socket is replaced. The handlers are loaded when a client sends its first request.
 */
export async function serveControlApi(
  path: string,
  platform: Platform,
  owner: Identity | undefined,
  loadHandlers: () => Promise<Handlers>,
): Promise<void> {
  // The umask sets the permissions as the socket is created, so that others can never open it.
  const umask = process.umask(OWNER_ONLY_UMASK);
  const server = await platform.openServer({ kind: "unix", path }, true).finally(() => process.umask(umask));
  if (server === -EADDRINUSE) throw new UserError("another router, or a file, is already there");
  if (typeof server === "number") throw new UserError(describeErrno(server));
  server.maxConnections = MAX_CLIENTS;
  server.on("connection", (socket) => serveClient(socket, loadHandlers));
  if (owner && process.getuid?.() === 0) chownSync(path, owner.uid, owner.gid);
  process.on("exit", () => {
    server.close();
    // After dropping root this may not be allowed. The next router replaces the socket.
    ignoreErrors(() => rmSync(path, { force: true }));
  });
}

function serveClient(socket: Socket, loadHandlers: () => Promise<Handlers>): void {
  let loading: Promise<Responder | undefined> | undefined;
  let unanswered = 0;
  const endIfDone = (): unknown => socket.readableEnded && unanswered === 0 && socket.end();
  socket.on("error", () => {}).on("end", endIfDone);
  readLines(socket, MAX_REQUEST_LENGTH, async (line) => {
    unanswered++;
    // Every line waits on the same promise, which keeps them in order. Separate imports settle in any order.
    loading ??= loadResponder(loadHandlers).catch((error) => void hangUp(socket, error));
    const response = await (await loading)?.(line);
    if (!response) return;
    if (socket.writableLength > MAX_UNREAD) socket.destroy();
    else socket.write(`${JSON.stringify(response)}\n`);
    unanswered--;
    endIfDone();
  });
}

/** The schema is loaded with the first request, so that it does not slow the router's start. */
async function loadResponder(loadHandlers: () => Promise<Handlers>): Promise<Responder> {
  const [{ parseRequest }, handlers] = await Promise.all([import("./request.ts"), loadHandlers()]);
  return (line) => respond(parseRequest(line), handlers);
}

/** Ends only this client. When run from source, an import fails if descriptors have run out or the files have gone. */
function hangUp(socket: Socket, cause: unknown): void {
  const error = `cannot load the control API: ${describeError(cause)}`;
  socket.end(`${JSON.stringify({ id: NO_ID, error } satisfies ControlResponse)}\n`);
}

async function respond<M extends Method>(
  request: ParsedRequest<M>,
  handlers: Handlers,
): Promise<ControlResponse> {
  if ("error" in request) return request;
  const { id, method, params } = request;
  try {
    return { id, result: await handlers[method](params) };
  } catch (error) {
    return { id, error: error instanceof UserError ? error.message : describeError(error) };
  }
}
