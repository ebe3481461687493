import type { IpAddress } from "../../address/socket-address.ts";

export interface IncomingDatagram {
  bytes: Buffer;
  client: IpAddress;
  /** Replies from the address that the client sent to. Does nothing once the server is closed. */
  reply(bytes: Buffer): void;
}

export interface DatagramHooks {
  onDatagram(datagram: IncomingDatagram): void;
  onError(error: unknown): void;
}

/** A UDP socket of the main thread. Datagrams that arrive before `serve` are queued. */
export interface DatagramServer {
  serve(hooks: DatagramHooks): void;
  /** The callback runs when the port is free. */
  close(callback?: () => void): void;
}
