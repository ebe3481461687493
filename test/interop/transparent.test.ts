import { expect } from "bun:test";
import { threadFields } from "../support/proc.ts";
import { run, SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { startNetwork } from "./namespaces.ts";
import { needs } from "./needs.ts";

const WHO_AM_I = "(request, response) => response.end(request.socket.remoteAddress)";

needs(
  "root",
  "unshare",
  "nsenter",
  "ip",
  "curl",
)("with source: client, the backend sees the client's own address, even after dropping root", async () => {
  const { edge, client } = await startNetwork(WHO_AM_I);
  // The routing that docs/forwarding.md gives.
  await edge.sh(
    "ip rule add iif lan ipproto tcp sport 80 lookup 100; ip route add local default dev lo table 100",
  );

  const router = await startRouter(
    `
    user: nobody
    workers: 2
    listeners: { web: { listen: 80, protocol: http } }
    routes:
      - { host: app.test, listeners: web, to: 10.2.0.2, source: client }
      - { default: true, listeners: web, to: 10.2.0.2 }`,
    { command: [...edge.inside, ...SNI_EDGE] },
  );
  const ask = async (host) =>
    (
      await run([
        ...client.inside,
        "curl",
        "-q",
        "-sS",
        "-m",
        "20",
        "-H",
        `Host: ${host}`,
        "http://10.1.0.1/",
      ])
    ).stdout;
  expect([await ask("app.test"), await ask("app.test"), await ask("other.test")]).toEqual([
    "10.1.0.2",
    "10.1.0.2",
    "10.2.0.1",
  ]);
  expect(new Set(threadFields(router.pid, "CapPrm"))).toEqual(
    new Set(["0000000000000000", "0000000000002000"]),
  );
});
