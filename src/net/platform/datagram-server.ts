import type { IpAddress } from "../../address/socket-address.ts";

export interface Datagram {
  bytes: Buffer;
  client: IpAddress;
  /** Sends from the address that the client asked. It does nothing once the server is closed. */
  reply(bytes: Buffer): void;
}

export interface DatagramHooks {
  onDatagram(datagram: Datagram): void;
  onError(error: unknown): void;
}

/** A bound UDP port of the main thread's. Datagrams that come before `serve` wait for it. */
export interface DatagramServer {
  serve(hooks: DatagramHooks): void;
  /** The callback runs when the port is free. */
  close(callback?: () => void): void;
}
