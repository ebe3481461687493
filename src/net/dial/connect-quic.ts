import type { IpAddress } from "../../address/socket-address.ts";
import type { Context } from "../context/context.ts";
import type { QuicHandshake } from "../state/quic-flow.ts";

/** Opens a socket to a backend, and sends it all that the client has sent. Returns it, or minus an errno. */
export function connectQuic(
  { sockets, datagrams }: Context,
  handshake: QuicHandshake,
  address: IpAddress,
  source?: string,
): number {
  const socket = datagrams.connect(address, source);
  if (socket < 0) return socket;
  for (const { bytes, ecn } of handshake.datagrams) {
    // The refusal of one datagram is reported on sending the next.
    const result = datagrams.send(socket, bytes, undefined, ecn);
    if (result >= 0) continue;
    sockets.close(socket);
    return result;
  }
  sockets.watchListener(socket);
  return socket;
}
