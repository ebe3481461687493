// How long a change to a large file keeps the router from answering. Also runs by itself: bun bench/edit.ts [ROUTES]
import { execFile } from "node:child_process";
import { once } from "node:events";
import { appendFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import type { Edit } from "../src/config/edit/edit.ts";
import { ControlClient } from "../src/control/client.ts";
import { BINARY, routeName } from "./contenders.ts";
import { Program } from "./program.ts";
import { figure, median, printTable } from "./report.ts";

const ROUNDS = 5;
/** The measurement goes on for this long after a change, to catch the garbage collection that follows. */
const AFTERMATH_MS = 300;

/** Each route has a backend address of its own, and so a probe of its own. All of them lead to `port`. */
function configOf(routes: number, port: number): string {
  const entries = Array.from(
    { length: routes },
    (_, n) =>
      `  - host: ${routeName(n)}\n    to: 127.${1 + (n >> 16)}.${(n >> 8) & 255}.${n & 255}:${port}\n`,
  );
  return `listeners: { front: "unix:front.sock" }\nroutes:\n${entries.join("")}`;
}

/** Calls the router without pause while `change` runs. Returns the longest wait, and how long the change took. */
async function measureStall(client: ControlClient, change: () => Promise<unknown>) {
  const start = performance.now();
  let end = Number.POSITIVE_INFINITY;
  const changing = change().finally(() => {
    end = performance.now();
  });
  let stall = 0;
  while (performance.now() < end + AFTERMATH_MS) {
    const asked = performance.now();
    await client.call("hits", { limit: 0 });
    stall = Math.max(stall, performance.now() - asked);
  }
  await changing;
  return { stall, duration: end - start };
}

export async function measureEdits(routes = 10_000): Promise<void> {
  const backend = createServer((socket) => socket.destroy()).listen(0, "0.0.0.0");
  await once(backend, "listening");
  const { port } = backend.address() as AddressInfo;
  const flags = ["-c", "config", "--control", "control"];
  const router = new Program([BINARY, "run", "--no-tui", ...flags], { config: configOf(routes, port) });
  await router.started(() => router.output.includes("ready"));
  const { directory } = router;
  const client = await ControlClient.connect(join(directory, "control"));

  const fields = { host: "new.bench.test", to: `127.0.0.1:${port}` };
  const subject = { kind: "route", name: routeName(routes - 1) } as const;
  const countReloads = (): number => router.output.split("reloaded").length;
  const command = (...args: string[]) =>
    promisify(execFile)(BINARY, ["route", ...args, ...flags], { cwd: directory });
  let undo: Edit;
  const changes: Record<string, () => Promise<unknown>> = {
    "`fields`": () => client.call("fields", subject),
    "`review_route`": () => client.call("review_route", { fields }),
    "`edit`": async () => {
      ({ undo } = await client.call("edit", { op: "add_route", fields }));
    },
    "`edit`, to undo": () => client.call("edit", undo),
    "`route add`": () => command("add", fields.host, fields.to),
    "`route rm`": () => command("rm", fields.host),
    "A save in an editor": async () => {
      const before = countReloads();
      appendFileSync(join(directory, "config"), "# changed\n");
      while (countReloads() === before) await sleep(20);
    },
  };
  const samples: { name: string; stall: number; duration: number }[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, change] of Object.entries(changes))
      samples.push({ name, ...(await measureStall(client, change)) });
  }
  client.close();
  await router.stop();
  backend.close();

  printTable(`Changes to a file of ${figure(routes)} routes, ${ROUNDS} times each`, [
    ["Change", "Longest stall, ms", "Median stall, ms", "Median duration, ms"],
    ...Array.from(
      Map.groupBy(samples, ({ name }) => name),
      ([name, own]) => {
        const stalls = own.map(({ stall }) => stall);
        const duration = median(own.map((sample) => sample.duration));
        return [name, ...[Math.max(...stalls), median(stalls), duration].map(figure)];
      },
    ),
  ]);
}

if (import.meta.main) await measureEdits(Number(process.argv[2] ?? 10_000));
