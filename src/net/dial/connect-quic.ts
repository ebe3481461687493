import type { IpAddress } from "../../address/socket-address.ts";
import type { Context } from "../context/context.ts";
import type { Datagrams } from "../platform/sockets.ts";
import type { QuicFlow } from "../state/quic-flow.ts";

/** Opens a flow's socket to a backend, and sends it all that the client has sent. Gives minus an errno on failure. */
export function connectFlow(
  { sockets }: Context,
  { handshake }: QuicFlow,
  address: IpAddress,
  source: string | undefined,
): number {
  const datagrams = sockets.datagrams as Datagrams;
  const socket = datagrams.connect(address, source);
  if (socket < 0) return socket;
  for (const { bytes, ecn } of handshake?.datagrams ?? []) {
    // The refusal of one datagram is reported on sending the next.
    const result = datagrams.send(socket, bytes, undefined, ecn);
    if (result >= 0) continue;
    sockets.close(socket);
    return result;
  }
  sockets.watchListener(socket);
  return socket;
}
