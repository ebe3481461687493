// Debian's sniproxy and sni-edge run the same generated files, and are sent the same requests.
import { expect } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { startReady } from "../compat/support.ts";
import { startBackend } from "../support/backends.ts";
import { httpRequest } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect, isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { cli, Program } from "../support/program.ts";
import { makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { isRoot, needs } from "./needs.ts";

const PATTERNS =
  String.raw`a.test ^a\\.test$ ^b\.test$ .*\\.a\\.test$ \\.b\\.test$ ^www\\.a\\.test$ ^A\\.test$
  "^(a|b){2}\\." (?i)^b\\.TEST$ ^[[:alpha:]]+\\d\\. org$ ^$ .*`.split(/\s+/);
const NAMES =
  "a.test A.test a.test. b.test B.test b-test www.a.test x.y.b.test ab.test mya.test.org n1.test c.net";
/** The fourth refuses connections. */
const BACKENDS = 4;

const target = fc.record({ backend: fc.nat(BACKENDS - 1), header: fc.boolean() });
const entry = fc.record({
  pattern: fc.constantFrom(...PATTERNS),
  target,
  separator: fc.constantFrom(":", " "),
});
const site = fc.record({
  entries: fc.array(entry, { minLength: 2, maxLength: 7 }),
  fallback: fc.option(target, { freq: 2 }),
  protocol: fc.constantFrom("tls", "http"),
  source: fc.constantFrom("", "source 127.0.0.5"),
  end: fc.constantFrom("\n", ";", " # note\r\n"),
});

function requestsFor(protocol: string): (string | Uint8Array)[] {
  const names = NAMES.split(" ");
  return protocol === "tls"
    ? [...names.map((name) => buildHello({ name })), buildHello({}), httpRequest("a.test")]
    : [
        ...names.map((name) => httpRequest(name)),
        "GET / HTTP/1.0\nhost:  a.test:8080\n\n",
        "GET / HTTP/1.0\r\n\r\n",
      ];
}

for (const seed of [1, 2]) {
  needs("sniproxy")(
    `backends, PROXY headers, refusals and logs agree with sniproxy's (seed ${seed})`,
    async () => {
      const backends = await Promise.all(["one", "two", "three"].map((name) => startBackend(name)));
      const backendPorts = [...backends.map(({ port }) => port), await freePort()];
      const sites = await Promise.all(
        (await fc.sample(site, { seed, numRuns: 12 })).map(async (each) => ({
          ...each,
          port: await freePort(),
        })),
      );
      const dir = makeTempDir();
      const [conf, log, yaml] = ["conf", "log", "yaml"].map((name) => join(dir, name)) as [
        string,
        string,
        string,
      ];
      const blocks = sites.flatMap(({ entries, fallback, protocol, source, end, port }) =>
        [
          `listen 127.0.0.1 ${port} {`,
          `proto ${protocol}`,
          `table t${port}`,
          source,
          fallback
            ? `fallback 127.0.0.1:${backendPorts[fallback.backend]} ${fallback.header ? "proxy" : ""}`
            : "",
          "}",
          `table t${port} {`,
          ...entries.map(
            ({ pattern, separator, target: { backend, header } }) =>
              `${pattern} 127.0.0.1${separator}${backendPorts[backend]} ${header ? "proxy_protocol" : ""}`,
          ),
          "}",
        ].map((statement) => statement + end),
      );
      writeFileSync(
        conf,
        `resolver { nameserver 127.0.0.1; }\naccess_log { filename ${log}; }\n${blocks.join("")}\n`,
      );

      async function exchange(port: number, request: string | Uint8Array) {
        const client = await connect(port);
        const from = client.socket.localPort;
        const plain = (text: string) =>
          text.replaceAll(` ${from} `, " CLIENT ").replaceAll(`:${from} `, ":CLIENT ");
        const before = readFileSync(log, "utf8").length;
        await client.write(request);
        const backend = backends[["one", "two", "three"].indexOf(await client.readLine())];
        client.end();
        await client.readToEnd();
        const peer = backend?.peers.at(-1);
        const answer = client.received.toString("latin1");
        return {
          from,
          before,
          plain,
          backend: backend?.port,
          answer,
          got: peer && plain(peer.received.toString("latin1")),
        };
      }

      const requests = sites.flatMap(({ port, protocol }) =>
        requestsFor(protocol).map((bytes) => ({ port, bytes })),
      );
      async function survey(program: Program) {
        for (const { port } of sites) await until("the listeners", () => isListening(port));
        const exchanges = [];
        for (const { port, bytes } of requests) exchanges.push({ port, ...(await exchange(port, bytes)) });
        const results = [];
        for (const { port, from, before, plain, ...result } of exchanges) {
          const find = () =>
            readFileSync(log, "utf8")
              .slice(before)
              .split("\n")
              .find((it) => it.includes(`:${from} -> 127.0.0.1:${port}`));
          const line = plain(await until("the access line", find))
            .replace(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d /, "TIME ")
            // sniproxy counts a request again each time that it moves it within its buffer.
            .replace(/ \d+\/\d+ bytes rx \d+\.\d{3} seconds$/, " RX SECONDS")
            .replace("[(null)]", "[]");
          results.push({ ...result, line });
        }
        expect(await program.stop()).toBe(0);
        return results;
      }

      const theirs = await survey(new Program(["sniproxy", "-f", "-c", conf]));
      // Three backends, two refusals and a silent close.
      expect(new Set(theirs.map(({ answer }) => answer)).size).toBe(6);
      const ours = await survey(await startReady(["sniproxy", "-f", "-c", conf]));
      for (const [index, result] of ours.entries()) expect(result).toEqual(theirs[index] as typeof result);

      const imported = (await cli(["import", "sniproxy", conf])).stdout;
      writeFileSync(yaml, isRoot ? imported : imported.replace(/^user: .*$/m, ""));
      const converted = await survey(await startReady(["run", "-c", yaml]));
      expect(converted.map(({ backend, got }) => [backend, got])).toEqual(
        theirs.map(({ backend, got }) => [backend, got]),
      );
    },
  );
}
