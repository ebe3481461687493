import { findRange } from "../../address/range.ts";
import { closeAfterBug } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { admitClient, startHandshake } from "../hello/admit-client.ts";
import { chooseRoute } from "../hello/choose-route.ts";
import { readHello } from "../hello/read-hello.ts";
import { Connection, type Handshake } from "../state/connection.ts";
import type { LiveListener } from "../state/live-config.ts";

/** Takes the socket that was just accepted as far as it can go without waiting. */
export function openConnection(context: Context, listener: LiveListener, socket: number): void {
  const { sockets, ids, now } = context;
  const connection = new Connection(ids.next(), listener, socket, sockets.acceptedPeer(), now);
  try {
    context.connections.set(socket, connection);
    const handshake = startHandshake(context, connection);
    if (listener.logsLocal) connection.local = sockets.localAddress(socket);
    startReading(context, handshake);
    const { state } = connection.phase;
    if (state === "reading") context.timers.set(connection, now + context.config.timeouts.hello);
    if (state !== "closed") sockets.watch(socket);
  } catch (error) {
    closeAfterBug(context, connection, error);
  }
}

function startReading(context: Context, handshake: Handshake): void {
  const { connection } = handshake;
  if (findRange(connection.listener.acceptProxy, connection.client)) handshake.proxyHeader = "required";
  else if (!admitClient(context, connection)) return;
  else if (connection.listener.protocol === "tcp") {
    chooseRoute(context, handshake);
    return;
  }
  // The hello has often arrived already, and then the connection never has to wait for it.
  connection.up.readable = true;
  readHello(context, handshake);
}
