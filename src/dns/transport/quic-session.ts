// Opens a QUIC connection to a DNS server with the runtime's own QUIC, and verifies the server.
import { SocketAddress } from "node:net";
import type { QuicSession } from "node:quic";
import { isIpv6, withoutZone } from "../../address/ip.ts";
import { describeError } from "../../text/errors.ts";
import { timeLeft, withTimeout } from "../../util/timeout.ts";
import { checkCertificateHashes } from "./certificate-hashes.ts";
import type { DnsPeer } from "./transport.ts";

/** Resolves once the server is verified. No session is resumed, so nothing can be sent before then as 0-RTT data. */
export async function connectQuic(peer: DnsPeer, alpn: string, deadline: number): Promise<QuicSession> {
  // The runtime drops an address's zone, and would send through any interface.
  if (withoutZone(peer.ip) !== peer.ip)
    throw new Error("QUIC cannot reach a link-local address. Use another of its addresses, or tls://");
  const { connect, QuicEndpoint } = loadQuic();
  const family = isIpv6(peer.ip) ? "ipv6" : "ipv4";
  // Each session has a socket of its own, which closes with it. The default one is bound to loopback.
  const address = new SocketAddress({ address: family === "ipv6" ? "::" : "0.0.0.0", family });
  const endpoint = new QuicEndpoint({ address });
  const closeSocket = (): void => endpoint.destroy();
  endpoint.closed.catch(() => {});
  let certificateFault: string | undefined;
  try {
    const session = await connect(new SocketAddress({ address: peer.ip, port: peer.port, family }), {
      endpoint,
      alpn,
      // The runtime verifies this name, so it is given even if it is an IP address.
      servername: peer.host,
      // This checks the chain and the name as "strict" does, but also tells what is wrong with them.
      verifyPeer: "auto",
      onhandshake: ({ validationErrorReason }) => {
        certificateFault = validationErrorReason;
      },
      // Errors are read from the promises. Without a handler, those that nobody awaits would end the process.
      onerror: () => {},
    });
    session.closed.then(closeSocket, closeSocket);
    const opened = session.opened.catch((error) => {
      throw new Error(
        certificateFault
          ? `its certificate was rejected: ${certificateFault}`
          : `the QUIC handshake failed: ${describeError(error)}`,
      );
    });
    if (!(await withTimeout(timeLeft(deadline), opened)))
      throw new Error(`it did not answer in time. Check that it serves QUIC on UDP port ${peer.port}`);
    if (peer.certificateHashes) checkPins(session, peer.certificateHashes);
    return session;
  } catch (error) {
    closeSocket();
    throw error;
  }
}

/** Loading the module prints a warning that it is experimental, which a user can do nothing about. */
function loadQuic(): typeof import("node:quic") {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return process.getBuiltinModule("node:quic");
  } finally {
    process.emitWarning = emitWarning;
  }
}

/** The runtime shows only the server's own certificate, so its signers are sought among the trusted ones. */
function checkPins({ peerCertificate }: QuicSession, hashes: string[]): void {
  const trusted = process.getBuiltinModule("node:tls").getCACertificates();
  const chain = peerCertificate ? [peerCertificate.raw, ...trusted] : [];
  if (checkCertificateHashes(chain, hashes))
    throw new Error(
      "its certificate does not match the stamp's hashes, and over QUIC intermediate certificates cannot be " +
        "compared. Get a current stamp, or use its URL",
    );
}
