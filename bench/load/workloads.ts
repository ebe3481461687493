// Each starts its clients on a loop, and counts its units of work in a Tally.
import { EAGAIN } from "../../src/net/platform/errno.ts";
import { MSG_MORE } from "../../src/net/platform/linux/ffi/libc.ts";
import { HELLO_LENGTH, helloFor } from "./hello.ts";
import type { Handler, Loop } from "./loop.ts";

export const ROUTED_NAME = "app.bench.test";
const REPLY_LENGTH = 1024;
const MESSAGE_LENGTH = 256;
const BULK_WRITE = 256 * 1024;

export interface Tally {
  units: number;
  errors: number;
  /** Milliseconds. */
  latencies: number[];
  /** Of other work that runs meanwhile. */
  beside?: Tally;
}

export const newTally = (): Tally => ({ units: 0, errors: 0, latencies: [] });

type Service = "reply" | "stream" | "echo";
const SERVICES: Service[] = ["reply", "stream", "echo"];

/** The last byte of its padding tells the backend what to do. */
function greeting(service: Service, name = ROUTED_NAME): Buffer {
  return helloFor(name).fill(SERVICES.indexOf(service), HELLO_LENGTH - 1);
}

export function startBackend(loop: Loop, port: number): void {
  const { bytes } = loop.buffer;
  const services: Record<Service, (socket: number) => Handler> = {
    reply: (socket) => () => {
      loop.send(socket, bytes, REPLY_LENGTH, MSG_MORE);
      return loop.close(socket);
    },
    stream: (socket) => () => {
      const count = loop.send(socket, bytes, BULK_WRITE);
      return count < 0 && count !== -EAGAIN ? loop.close(socket) : count === BULK_WRITE;
    },
    echo(socket) {
      loop.send(socket, bytes, MESSAGE_LENGTH);
      return () => {
        const count = loop.receive(socket);
        if (count > 0) loop.send(socket, bytes, count);
        return count <= 0 && count !== -EAGAIN && loop.close(socket);
      };
    },
  };
  loop.listen(port, (socket) => {
    let received = 0;
    let service: Handler | undefined;
    return () => {
      if (service) return service();
      const count = loop.receive(socket, true);
      if (count <= 0) return count !== -EAGAIN && loop.close(socket);
      received += count;
      if (received < HELLO_LENGTH) return false;
      service = services[SERVICES[bytes[count - 1] as number] as Service](socket);
      return service();
    };
  });
}

/** Bytes, downloaded without end. */
export function bulk(loop: Loop, port: number, tally: Tally, streams: number): void {
  for (let stream = 0; stream < streams; stream++) {
    loop.connect(port, greeting("stream"), (socket) => () => {
      const count = loop.receive(socket);
      if (count > 0) tally.units += count;
      else if (count !== -EAGAIN) return fail(loop, socket, tally);
      return count > 0;
    });
  }
}

/** Connections: a hello goes up, a kilobyte comes down, and the backend closes. They take the names in turn. */
export function connections(
  loop: Loop,
  port: number,
  tally: Tally,
  clients: number,
  names = [ROUTED_NAME],
): void {
  const hellos = names.map((name) => greeting("reply", name));
  let turn = 0;
  const next = (): void => {
    const started = performance.now();
    let received = 0;
    loop.connect(port, hellos[turn++ % hellos.length] as Buffer, (socket) => () => {
      let count = loop.receive(socket);
      for (; count > 0; count = loop.receive(socket)) received += count;
      if (count === -EAGAIN) return false;
      loop.close(socket);
      if (received === REPLY_LENGTH) record(tally, started);
      else tally.errors++;
      next();
      return false;
    });
  };
  for (let client = 0; client < clients; client++) next();
}

/** Round trips on connections that stay open. With `once`, each falls idle after its first answer. */
export function roundTrips(loop: Loop, port: number, tally: Tally, clients: number, once = false): void {
  const hello = greeting("echo");
  for (let client = 0; client < clients; client++) {
    let started = performance.now();
    loop.connect(port, hello, (socket) => () => {
      const count = loop.receive(socket);
      if (count <= 0) return count !== -EAGAIN && fail(loop, socket, tally);
      started = record(tally, started);
      if (!once) loop.send(socket, loop.buffer.bytes, MESSAGE_LENGTH);
      return false;
    });
  }
}

function record(tally: Tally, started: number): number {
  const now = performance.now();
  tally.units++;
  tally.latencies.push(now - started);
  return now;
}

function fail(loop: Loop, socket: number, tally: Tally): false {
  tally.errors++;
  return loop.close(socket);
}
