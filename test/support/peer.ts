import { once } from "node:events";
import { connect as connectSocket, type Socket, type TcpNetConnectOpts } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { defer } from "./scenario.ts";
import { until } from "./until.ts";

/** A port on 127.0.0.1, the path of a unix socket, or the options of `net.connect`. */
export type Target = number | string | TcpNetConnectOpts;

/** Either end of a connection. Each direction closes on its own. */
export class Peer {
  readonly socket: Socket;
  /** The other end will send no more. */
  ended = false;
  #chunks: Buffer[] = [];
  #length = 0;
  #taken = 0;

  constructor(socket: Socket) {
    this.socket = socket.setNoDelay();
    socket.on("data", (chunk: Buffer) => {
      this.#chunks.push(chunk);
      this.#length += chunk.length;
    });
    for (const event of ["end", "error", "close"]) socket.on(event, () => (this.ended = true));
  }

  /** Everything so far, read or not. */
  get received(): Buffer {
    return Buffer.concat(this.#chunks);
  }

  /** Resolves once the kernel has the bytes, or the connection has failed. */
  write(data: string | Uint8Array): Promise<void> {
    return new Promise((resolve) => this.socket.write(data, () => resolve()));
  }

  /** Pauses between the pieces, so that they arrive in separate reads. */
  async writePieces(...pieces: (string | Uint8Array)[]): Promise<void> {
    for (const piece of pieces) {
      await this.write(piece);
      await sleep(5);
    }
  }

  /** Sends FIN, and goes on reading. */
  end(data: string | Uint8Array = ""): void {
    this.socket.end(data);
  }

  /** The next `count` bytes; fewer only if the other end stops first. */
  async read(count: number): Promise<Buffer> {
    await until(`${count} bytes or the end`, () => this.ended || this.#length - this.#taken >= count);
    const bytes = this.received.subarray(this.#taken, this.#taken + count);
    this.#taken += bytes.length;
    return bytes;
  }

  /** The next line without its ending, or what is left if the other end stops first. */
  async readLine(): Promise<string> {
    const lineLength = () => this.received.subarray(this.#taken).indexOf("\n") + 1;
    await until("a line or the end", () => this.ended || lineLength());
    return (await this.read(lineLength() || Infinity)).toString("latin1").replace(/\r?\n$/, "");
  }

  readToEnd(): Promise<Buffer> {
    return this.read(Infinity);
  }
}

/** A bare socket, for tests that decide when it reads. */
export async function openSocket(target: Target): Promise<Socket> {
  const where =
    typeof target === "object" ? target : typeof target === "number" ? { port: target } : { path: target };
  const socket = connectSocket({ host: "127.0.0.1", allowHalfOpen: true, ...where });
  socket.on("error", () => {});
  defer(() => socket.destroy());
  await once(socket, "connect");
  return socket;
}

export async function connect(target: Target): Promise<Peer> {
  return new Peer(await openSocket(target));
}

export async function isListening(target: Target): Promise<boolean> {
  try {
    (await openSocket(target)).destroy();
    return true;
  } catch {
    return false;
  }
}
