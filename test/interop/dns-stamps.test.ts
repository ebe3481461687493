import { expect } from "bun:test";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { StampFields } from "../../src/model/values/stamp-fields.ts";
import { askUdp, dataOf, query, startDnsRouter, startUpstream } from "../dns/client.ts";
import { isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { Program, run, SNI_EDGE } from "../support/program.ts";
import { makeTempDir } from "../support/scenario.ts";
import { stamp } from "../support/stamps.ts";
import { until } from "../support/until.ts";
import { startDnsdist } from "./dnsdist.ts";
import { needs } from "./needs.ts";

const scenario = needs("dnsdist", "openssl");
const STALE = Buffer.alloc(32, 1);
const NO_RESOLVER = `resolver: { nameservers: ["127.0.0.1:9"] }\nroutes: []`;

/** Starts a dnsdist whose certificate comes from an intermediate. OpenSSL works out the intermediate's hash. */
async function startWithChain() {
  const cwd = makeTempDir();
  const openssl = (args: string) => run(["openssl", ...args.split(" ")], { cwd });
  const issue = (name: string, more = "") =>
    openssl(
      `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}${more}`,
    );
  await issue("root");
  await issue("issuer", " -CA root -CAkey root.key");
  await issue(
    "leaf",
    " -CA issuer -CAkey issuer.key -addext subjectAltName=DNS:dns.test -addext basicConstraints=CA:FALSE",
  );
  await openssl("asn1parse -in issuer -strparse 4 -noout -out signed");
  const read = (file: string) => readFileSync(join(cwd, file));
  const records = await startUpstream();
  const tls = { key: String(read("leaf.key")), cert: `${read("leaf")}${read("issuer")}` };
  return {
    records,
    dnsdist: await startDnsdist(records.address, undefined, tls),
    hash: createHash("sha256").update(read("signed")).digest(),
    env: { NODE_EXTRA_CA_CERTS: join(cwd, "root") },
  };
}

for (const transport of ["https", "tls"] as const) {
  scenario(`a ${transport} stamp needs no lookup, and both its name and its hashes must match`, async () => {
    const { records, dnsdist, hash, env } = await startWithChain();
    const relay = (fields: Partial<StampFields>) => {
      const address = `127.0.0.1:${dnsdist.ports[transport]}`;
      return startDnsRouter(
        `upstream: ${stamp(transport, { address, name: "dns.test", ...fields })}`,
        NO_RESOLVER,
        { env },
      );
    };
    for (const [fields, cause] of [
      [{ hashes: [STALE] }, /the stamp's hashes/],
      [{ hashes: [hash], name: "other.test" }, /cannot relay .*cert/],
      [{ hashes: [hash], name: "192.0.2.1" }, /cannot relay .*cert/],
    ] as [Partial<StampFields>, RegExp][]) {
      const { router, ask } = await relay(fields);
      expect((await ask("real.test")).rcode).toBe("SERVFAIL");
      await router.nextEvent(cause);
    }
    expect(records.queries).toEqual([]);
    const { ask } = await relay({ hashes: [STALE, hash] });
    expect(dataOf(await ask("real.test"))).toEqual(["192.0.2.1"]);
  });
}

scenario(
  "a stamp without an address is looked up by its bootstrap servers, or else by the resolver",
  async () => {
    const { records, dnsdist, env } = await startWithChain();
    records.set("dns.test", ["127.0.0.1"]);
    for (const [bootstrap, resolver] of [
      [records.address, "127.0.0.1:9"],
      ["127.0.0.1:9", records.address],
    ]) {
      const { ask } = await startDnsRouter(
        `upstream: ${stamp("tls", { name: `dns.test:${dnsdist.ports.tls}`, bootstrap: [bootstrap] })}`,
        `resolver: { nameservers: ["${resolver}"] }\nroutes: []`,
        { env },
      );
      expect(dataOf(await ask("real.test"))).toEqual(["192.0.2.1"]);
    }
  },
);

scenario("ameshkov's mode relays over DNSCrypt, and with a stamp whose hashes are stale", async () => {
  const { dnsdist, env } = await startWithChain();
  const stale = stamp("https", {
    address: "127.0.0.1",
    hashes: [STALE],
    name: `dns.test:${dnsdist.ports.https}`,
  });
  for (const upstream of [dnsdist.dnscryptStamp(), stale]) {
    const port = await freePort();
    const flags = `--tls-address=127.0.0.1 --tls-port=${await freePort()} --http-port=0 --dns-address=127.0.0.1
      --dns-port=${port} --dns-redirect-ipv4-to=192.0.2.7 --dns-redirect-rule=a.test --dns-upstream=${upstream}`;
    const program = new Program([...SNI_EDGE, "sniproxy", ...flags.split(/\s+/)], { env });
    await until("the DNS server", () => isListening(port));
    expect(dataOf(await askUdp(port, query("real.test")))).toEqual(["192.0.2.1"]);
    await program.stop();
    expect(program.stderr.includes("hashes are ignored")).toBe(upstream === stale);
  }
});
