import type { Context } from "../context/context.ts";
import { type Connection, type Flow, NO_SOCKET } from "../state/connection.ts";
import type { SavedConnection, SavedFlow } from "./saved-connection.ts";
import { toForwardedRequests } from "./saved-requests.ts";

/** It runs through the main thread's TLS, whose state cannot be saved. */
export function isBridged({ state, route }: Connection): boolean {
  return state === "relaying" && route?.via?.scheme === "https";
}

/** Undefined for one that need not or cannot be kept. The connection can still go on here, should the hand-over fail. */
export function saveConnection(context: Context, connection: Connection): SavedConnection | undefined {
  const { now } = context;
  const { state, opening, quic, route, up, down } = connection;
  // A QUIC client repeats its hello until it is answered.
  if (state === "lingering" || (quic && opening)) return undefined;
  const { id, listener, client, local, name, alpn, remote, added, broken, detail, screened, http } =
    connection;
  const saved = {
    ...{ id, client, local, name, alpn },
    quic: quic && { ...quic, former: undefined, queues: undefined },
    screened: screened !== undefined,
    clientSocket: up.from,
    listener: { name: listener.name, protocol: listener.protocol },
    route: route && { name: route.name, bandwidth: route.bandwidth, requestedPort: route.requestedPort },
    age: now - connection.startedAt,
    idle: now - connection.activeAt,
    timeLeft: Math.min(connection.deadline - now, Number.MAX_SAFE_INTEGER),
    up: saveFlow(context, up),
    down: saveFlow(context, down),
  };
  if (isBridged(connection)) {
    // The client's socket is kept, so that it can be reset rather than closed as if its stream were whole.
    const stopped = ({ bytes }: Flow): SavedFlow => ({ bytes, done: true, pending: "" });
    const cut = { up: stopped(up), down: stopped(down), broken: "shutdown", timeLeft: 0 } as const;
    return { ...saved, ...cut, remote, added, state: "relaying", backendSocket: NO_SOCKET };
  }
  if (!opening) {
    const rest = {
      ...{ remote, added, broken, detail, http },
      backend: connection.backend?.label,
      screenedBytes: screened,
      requestedPort: connection.requestedPort,
      requests: http && toForwardedRequests(http),
    };
    return { ...saved, ...rest, state: state === "held" ? state : "relaying", backendSocket: down.from };
  }
  return {
    ...saved,
    state: "opening",
    backendSocket: NO_SOCKET,
    added: 0,
    up: { ...saved.up, pending: opening.bytes.toString("base64", 0, opening.length) },
    opening: { proxyHeader: opening.proxyHeader, postgres: opening.postgres },
  };
}

function saveFlow(context: Context, flow: Flow): SavedFlow {
  context.batching?.stop(flow);
  if (flow.pipe) flow.pending = context.sockets.pipes?.empty(flow.pipe);
  flow.pipe = undefined;
  const { bytes, done, discarding, failed, aborted } = flow;
  return {
    ...{ bytes, done, discarding, failed, aborted },
    pending: flow.pending ? Buffer.from(flow.pending).toString("base64") : "",
  };
}
