import type { Context } from "../context/context.ts";
import type { Connection } from "../state/connection.ts";
import { type Direction, NO_SOCKET } from "../state/direction.ts";
import { toLegacyRequests } from "./legacy-requests.ts";
import type { SavedConnection, SavedDirection } from "./saved-connection.ts";

/** Whether the connection runs through the main thread's TLS bridge, whose state cannot be saved. */
export function isBridged({ phase, route }: Connection): boolean {
  return phase.state === "relaying" && route?.via?.scheme === "https";
}

/** Saves a connection without ending it, in case the upgrade fails. Undefined means that it is not kept. */
export function saveConnection(context: Context, connection: Connection): SavedConnection | undefined {
  const { now } = context;
  const { phase, handshake, quic, route, up, down } = connection;
  // A QUIC client repeats its hello until it is answered.
  if (phase.state === "lingering" || (quic && handshake)) return undefined;
  // A router sends an unanswered order again.
  if (handshake?.servedOrder || connection.isProbe) return undefined;
  const { id, listener, client, local, name, alpn, remote, detail, proxyPrefix, requestedPort } = connection;
  const relay = phase.state === "relaying" ? phase : undefined;
  const saved = {
    ...{ id, client, local, name, alpn },
    quic: quic && { ...quic, former: undefined, queues: undefined },
    screened: proxyPrefix !== undefined,
    clientSocket: up.from,
    backendSocket: NO_SOCKET,
    listener: { name: listener.name, protocol: listener.protocol },
    route: route && { name: route.name, bandwidth: route.bandwidth, requestedPort: route.requestedPort },
    age: now - connection.startedAt,
    idle: now - connection.activeAt,
    timeLeft: Math.min(connection.deadline - now, Number.MAX_SAFE_INTEGER),
    up: saveDirection(context, up),
    down: saveDirection(context, down),
    added: relay?.addedBytes ?? 0,
  };
  if (handshake) {
    const { bytes, length, proxyHeader, postgres } = handshake;
    saved.up.pending = bytes.toString("base64", 0, length);
    return { ...saved, state: "opening", opening: { proxyHeader, postgres } };
  }
  if (isBridged(connection)) {
    // The client's socket is kept, so that it can be reset rather than closed as if its stream were whole.
    const stop = ({ bytes }: Direction): SavedDirection => ({ bytes, done: true, pending: "" });
    const stopped = { up: stop(up), down: stop(down), timeLeft: 0 };
    return { ...saved, ...stopped, state: "relaying", remote, broken: "shutdown" };
  }
  return {
    ...{ ...saved, remote, detail, requestedPort },
    state: relay ? "relaying" : "held",
    backendSocket: down.from,
    backend: relay?.backend?.label,
    site: connection.site,
    broken: relay?.resetReason,
    screenedBytes: proxyPrefix,
    http: relay?.http,
    requests: relay?.http && toLegacyRequests(relay.http),
  };
}

function saveDirection({ batching, sockets }: Context, direction: Direction): SavedDirection {
  batching?.makePrompt(direction);
  if (direction.pipe) direction.pending = sockets.pipes?.readAndRelease(direction.pipe);
  direction.pipe = undefined;
  const { bytes, done, discarding, failed, aborted, pending = [] } = direction;
  return { bytes, done, discarding, failed, aborted, pending: Buffer.from(pending).toString("base64") };
}
