import { expect } from "bun:test";
import { createCipheriv, createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { startServer } from "../support/backends.ts";
import { buildHello } from "../support/hello.ts";
import { openSocket } from "../support/peer.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

const SIZE = 2 ** 30;
const ZEROS = Buffer.alloc(2 ** 20);

/** Sends `opening` and a gigabyte that never repeats, reading meanwhile. Gives the hash of each direction. */
async function exchange(socket, opening) {
  const [sent, received] = [createHash("sha256").update(opening), createHash("sha256")];
  const ended = once(
    socket.on("data", (bytes) => received.update(bytes)),
    "end",
  );
  const noise = createCipheriv("aes-128-ctr", randomBytes(16), randomBytes(16));
  socket.write(opening);
  for (let count = 0; count < SIZE; count += ZEROS.length) {
    const chunk = noise.update(ZEROS);
    sent.update(chunk);
    if (!socket.write(chunk)) await once(socket, "drain");
  }
  socket.end();
  await ended;
  return { sent: sent.digest("hex"), received: received.digest("hex") };
}

scenario("1 GB each way at once keeps its hash", async () => {
  const atBackend = Promise.withResolvers();
  const backend = await startServer((socket) => atBackend.resolve(exchange(socket, "")));
  const router = await startRouter(`routes: [{ host: app.test, to: ${backend.address}, health: false }]`);
  const hello = buildHello({ name: "app.test" });
  const [client, server] = await Promise.all([
    exchange(await openSocket(router.port), hello),
    atBackend.promise,
  ]);
  expect(server).toEqual({ received: client.sent, sent: client.received });
  expect(await router.nextConnection()).toMatchObject({
    bytes_up: hello.length + SIZE,
    bytes_down: SIZE,
    reason: "closed",
  });
});
