import { once } from "node:events";
import { connect } from "node:net";
import { createServer } from "node:tls";
import type { Certificate } from "./certificates.ts";
import { freePort } from "./ports.ts";
import { defer } from "./scenario.ts";

/** Ends TLS, and passes the bytes to `port` on loopback. Returns its own port. */
export async function startTlsFront(
  certificate: Certificate,
  port: number,
  onReset = () => {},
): Promise<number> {
  const front = await freePort();
  const server = createServer({ ...certificate, allowHalfOpen: true }, (client) => {
    const plain = connect({ host: "127.0.0.1", port, allowHalfOpen: true });
    for (const socket of [client, plain]) socket.on("error", () => [client, plain].map((it) => it.destroy()));
    client.on("error", ({ code }) => code === "ECONNRESET" && onReset());
    client.pipe(plain).pipe(client);
  });
  await once(server.listen(front, "127.0.0.1"), "listening");
  defer(() => server.close());
  return front;
}
