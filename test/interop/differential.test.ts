// Random scripts of writes, pauses, half-closes and resets are played over a path with delay and a small MTU,
// directly and through the router. Each end must see the same bytes and the same ending both ways.
// $SNI_EDGE_SCRIPT_SEED and $SNI_EDGE_SCRIPT_ROUNDS choose other scripts, and more.
import { expect } from "bun:test";
import { join } from "node:path";
import { Program, SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { until } from "../support/until.ts";
import { slowLink, startHosts } from "./namespaces.ts";
import { needs } from "./needs.ts";
import { makeScript } from "./scripts/script.ts";

const FIRST_SEED = Number(process.env.SNI_EDGE_SCRIPT_SEED ?? 0);
const ROUNDS = Number(process.env.SNI_EDGE_SCRIPT_ROUNDS ?? 1);
const SCRIPTS = 60;
const PLAY = [process.execPath, join(import.meta.dirname, "scripts/play.ts")];
const SERVER = "10.2.0.2";
const EDGE = "10.1.0.1";

const outcomesOf = ({ stdout }) => stdout.split("\n").slice(0, -1).map(JSON.parse);

async function compare(firstSeed) {
  const { edge, client, server } = await startHosts(slowLink);
  await edge.sh("echo 1 > /proc/sys/net/ipv4/ip_forward");
  const backend = new Program([...server.inside, ...PLAY, "server", SERVER, "9000"]);
  await until("the server to listen", () => backend.stderr);

  /** For each script, what each end saw. */
  async function play(ip, port, meanwhile = async () => {}) {
    const before = outcomesOf(backend).length;
    const dialler = new Program([
      ...client.inside,
      ...PLAY,
      "client",
      ip,
      `${port}`,
      `${firstSeed}`,
      `${SCRIPTS}`,
    ]);
    await meanwhile(dialler);
    const both = () => [outcomesOf(dialler), outcomesOf(backend).slice(before)];
    // A script that hangs shows in the comparison, with what it is.
    await until("every script to end", () => both().every(({ length }) => length === SCRIPTS)).catch(
      () => {},
    );
    return Array.from({ length: SCRIPTS }, (_, index) => {
      const seed = firstSeed + index;
      const [client, server] = both().map(
        (outcomes) => (outcomes.find((it) => it.seed === seed) ?? { seen: "no end" }).seen,
      );
      return { seed, script: JSON.stringify(makeScript(seed)), client, server };
    });
  }

  const direct = await play(SERVER, 9000);
  const seen = direct.flatMap(({ client, server }) => [client ?? [], server ?? []].flat());
  expect(seen.filter(({ intact }) => !intact)).toEqual([]);
  expect(seen.map(({ ending }) => ending)).toEqual(expect.arrayContaining(["fin", "reset"]));

  for (const [engine, protocol, port] of [
    ["linux", "tcp", 8001],
    ["linux", "tls", 8002],
    ["portable", firstSeed % (2 * SCRIPTS) < SCRIPTS ? "tls" : "tcp", 8003],
  ]) {
    const router = await startRouter(
      `listeners: { main: { listen: "${EDGE}:${port}", protocol: ${protocol} } }
routes: [{ default: true, listeners: main, to: "${SERVER}:9000", health: false }]`,
      { command: [...edge.inside, ...SNI_EDGE], env: { SNI_EDGE_ENGINE: engine } },
    );
    // An upgrade comes while connections are at every stage of their ending.
    const upgrade = async (dialler) => {
      await until("the first script to end", () => dialler.stdout);
      expect((await router.file.cli("upgrade")).status).toBe(0);
    };
    const routed = await play(EDGE, port, port === 8002 ? upgrade : undefined);
    for (const [index, outcome] of routed.entries())
      expect(outcome, `${engine} ${protocol}`).toEqual(direct[index]);
    await until("a log line for each", () => router.connections.length === SCRIPTS);
  }
}

const onSlowPath = needs("root", "unshare", "nsenter", "ip");
/** Rounds take turns, since side by side they would only starve each other. */
for (let round = 0; round < ROUNDS; round++) {
  const seed = FIRST_SEED + round * SCRIPTS;
  onSlowPath.serial(`${SCRIPTS} scripts from seed ${seed} end through the router as they do directly`, () =>
    compare(seed),
  );
}
