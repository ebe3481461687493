// What loopback hides: slow connects, partial writes, loss, and a SYN that is never answered.
import { expect } from "bun:test";
import { createHash, randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Program, run, SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { link, startNetwork } from "./namespaces.ts";
import { needs } from "./needs.ts";

const ECHO = "async (request, response) => response.end(Buffer.concat(await request.toArray()))";
const digest = (path) => createHash("sha256").update(readFileSync(path)).digest("hex");

/** As `link`, through a program that delays each packet and loses one in a hundred. */
async function badLink(near, far, network, device) {
  const hub = join(makeTempDir(), "hub");
  await near.sh(`ip tuntap add ${device} mode tap; ip tuntap add far mode tap`);
  const stdinOpen = ["sh", "-c", 'mkfifo in && exec "$@" <>in', "sh"];
  new Program([...near.inside, ...stdinOpen, "vde_switch", "--hub", "--tap", device, "--sock", hub]);
  await until("the hub", async () => (await run(["test", "-S", join(hub, "ctl")])).status === 0);
  new Program([
    ...near.inside,
    ...stdinOpen,
    "wirefilter",
    "-v",
    `${hub}:tap://far`,
    "-d",
    "10+2",
    "-l",
    "1",
  ]);
  await until("the filter", async () =>
    (await near.sh("ip link set far up; ip link show far")).includes("LOWER_UP"),
  );
  await near.sh(
    `ip link set far netns ${far.pid}; ip address add ${network}.1/24 dev ${device}; ip link set ${device} up`,
  );
  await far.sh(`ip address add ${network}.2/24 dev far; ip link set far up`);
}

async function startEdge(connect, to) {
  const { edge, client } = await startNetwork(ECHO, connect);
  const router = await startRouter(
    `listeners: { web: { listen: 80, protocol: http } }\nroutes: [{ default: true, listeners: web, to: ${to}, balance: failover, health: false }]`,
    { command: [...edge.inside, ...SNI_EDGE] },
  );
  const curl = (...args) =>
    run([...client.inside, "curl", "-q", "-sS", "-H", "Expect:", ...args, "http://10.1.0.1/"]);
  return { edge, router, curl };
}

needs(
  "root",
  "unshare",
  "nsenter",
  "ip",
  "curl",
  "vde_switch",
  "wirefilter",
)("transfers stay intact over links with delay and loss", async () => {
  const { router, curl } = await startEdge(badLink, "10.2.0.2");
  const dir = makeTempDir();
  await Promise.all(
    [1, 3000, 70_000, 400_000, 900_000].map(async (size) => {
      const [sent, received] = [join(dir, `${size}`), join(dir, `${size}.back`)];
      writeFileSync(sent, randomBytes(size));
      await curl("--data-binary", `@${sent}`, "-o", received);
      expect(digest(received)).toBe(digest(sent));
      expect((await router.nextConnection()).duration_ms).toBeGreaterThan(30);
    }),
  );
});

needs(
  "root",
  "unshare",
  "nsenter",
  "ip",
  "curl",
)("a backend that never answers a SYN gives way to the next", async () => {
  const { edge, router, curl } = await startEdge(link, "[10.2.0.9, 10.2.0.2]");
  await edge.sh("ip neighbour add 10.2.0.9 lladdr 02:00:00:00:00:09 dev lan");
  expect((await curl("--data", "hello")).stdout).toBe("hello");
  expect(await router.nextConnection()).toMatchObject({
    backend: "10.2.0.2:80",
    detail: "10.2.0.9:80: timed out",
  });
});
