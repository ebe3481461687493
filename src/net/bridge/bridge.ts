// A worker cannot speak TLS, so it reaches an HTTPS proxy through this loopback server on the main thread.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import tls, { type SecureContext } from "node:tls";
import { withoutZone } from "../../address/ip.ts";
import { toSniName } from "../../address/name.ts";
import { describeError } from "../../text/errors.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";
import type { BridgeAddress, BridgeRequest } from "./request.ts";

const REQUEST_MS = 10_000;

/** The bridge runs for as long as the process does. */
export async function startBridge(): Promise<BridgeAddress> {
  const token = randomBytes(16).toString("hex");
  const authorities = tls.getCACertificates && [
    ...tls.getCACertificates("default"),
    ...tls.getCACertificates("system"),
  ];
  const secureContext = tls.createSecureContext({ ca: authorities });
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (worker) => {
    worker.on("error", () => {}).setTimeout(REQUEST_MS, () => worker.destroy());
    worker.once("data", (line: Buffer) => {
      const request = ignoreErrors((): BridgeRequest => JSON.parse(line.toString()));
      if (request?.token === token) tunnel(worker.setTimeout(0), request, secureContext);
      else worker.destroy();
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  server.on("error", () => {});
  return { port: (server.address() as AddressInfo).port, token };
}

function tunnel(worker: Socket, request: BridgeRequest, secureContext: SecureContext): void {
  const { address, host, source } = request;
  const socket = connect({
    host: address.ip,
    port: address.port,
    localAddress: source,
    allowHalfOpen: true,
    noDelay: true,
    keepAlive: true,
  });
  const proxy = tls.connect({
    socket,
    host: withoutZone(host),
    servername: toSniName(host),
    secureContext,
    rejectUnauthorized: true,
  });
  let ready = false;
  const fail = (error: unknown): void => {
    if (ready) worker.resetAndDestroy();
    else if (worker.writable) worker.end(`${describeError(error)}\n`);
  };
  const abandon = (): void => {
    // A reset tells the proxy that the stream is incomplete.
    if (ready && !socket.destroyed) socket.resetAndDestroy();
    proxy.destroy();
    socket.destroy();
  };
  socket.on("error", fail);
  proxy.on("error", fail).once("secureConnect", () => {
    ready = true;
    worker.write("\n");
    worker.pipe(proxy).pipe(worker);
  });
  proxy.on("close", () => (ready ? worker.destroySoon() : fail("it closed during the TLS handshake")));
  // A worker that gives up on a dial only closes its socket.
  worker.on("end", () => ready || abandon());
  worker.on("close", (failed) => (failed || !proxy.writableEnded ? abandon() : proxy.destroySoon()));
}
