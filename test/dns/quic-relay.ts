import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Certificate, makeCertificate } from "../support/certificates.ts";
import { type QuicScheme, type QuicServerOptions, startQuicDnsServer } from "../support/quic-dns-server.ts";
import { makeTempDir } from "../support/scenario.ts";
import { startDnsRouter, startUpstream } from "./client.ts";

export const ANSWERED = { id: 7, rcode: "NOERROR", answers: [{ data: "192.0.2.1" }] };

export const quicUrl = (scheme: QuicScheme, port: number, host = "dns.test") =>
  scheme === "quic" ? `quic://${host}:${port}` : `h3://me:p%40ss@${host}:${port}/token?a=b`;

/** Starts a router that trusts the certificate `trusted`, and for which dns.test is at `ip`. */
export async function relayTo(upstream: string, trusted: string, ip = "127.0.0.1") {
  const records = await startUpstream();
  records.set("dns.test", [ip]);
  const ca = join(makeTempDir(), "ca.pem");
  writeFileSync(ca, trusted);
  const rest = `resolver: { nameservers: [${records.address}] }\nroutes: []`;
  const started = await startDnsRouter(`upstream: "${upstream}"`, rest, { env: { NODE_EXTRA_CA_CERTS: ca } });
  const changeUpstream = (to: string) =>
    started.router.reload(`dns: { listen: "127.0.0.1:${started.port}", upstream: "${to}" }\n${rest}`);
  return { ...started, records, changeUpstream };
}

/** A server for dns.test, and a router that relays to it. */
export async function relayOverQuic(scheme: QuicScheme, options: QuicServerOptions = {}) {
  const certificate: Certificate = makeCertificate(["dns.test"]);
  const server = await startQuicDnsServer(scheme, certificate, options);
  return {
    server,
    certificate,
    ...(await relayTo(quicUrl(scheme, server.port), certificate.cert, options.ip)),
  };
}

/** Asks for that many different names at once, and gives the response codes that came back. */
export async function askMany(ask, count: number, prefix = "n") {
  const replies = await Promise.all(Array.from({ length: count }, (_, n) => ask(`${prefix}${n}.test`)));
  return [...new Set(replies.map(({ rcode }) => rcode))];
}
