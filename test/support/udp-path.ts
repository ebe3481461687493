import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { defer } from "./scenario.ts";

/** Relays datagrams to a port on loopback. A test can change where they go, their delay and their loss at any time. */
export async function startUdpPath(to: number) {
  const front = createSocket("udp4").on("error", () => {});
  await once(front.bind(0, "127.0.0.1"), "listening");
  const path = { port: front.address().port, to, delayMs: 0, loseEvery: Number.POSITIVE_INFINITY, lost: 0 };
  const backs = new Map<number, Socket>();
  let datagrams = 0;
  let isOpen = true;
  function pass(socket: Socket, datagram: Buffer, port: number) {
    if (++datagrams % path.loseEvery === 0) path.lost++;
    else setTimeout(() => isOpen && socket.send(datagram, port, "127.0.0.1", () => {}), path.delayMs);
  }
  front.on("message", (datagram, { port }) => {
    if (!backs.has(port)) {
      const back = createSocket("udp4", (reply) => pass(front, reply, port)).on("error", () => {});
      backs.set(port, back.bind(0, "127.0.0.1"));
    }
    pass(backs.get(port) as Socket, datagram, path.to);
  });
  defer(() => {
    isOpen = false;
    for (const socket of [front, ...backs.values()]) socket.close();
  });
  return path;
}
