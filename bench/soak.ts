// What takes too long for the tests: a million checked connections, thousands of scripts on a slow path,
// minutes of fuzzing, and a thousand killed saves.
import { spawnSync } from "node:child_process";
import { Command } from "commander";
import { soakConnections } from "./soak-connections.ts";

const options = new Command("npm run soak --")
  .option("--connections <n>", "how many to make", Number, 1_000_000)
  .option("--rounds <n>", "of 60 scripts on a slow path; needs root", Number, 100)
  .option("--fuzz <seconds>", "for each parser", Number, 120)
  .option("--saves <n>", "how many to kill", Number, 1000)
  .parse()
  .opts<{ connections: number; rounds: number; fuzz: number; saves: number }>();

function runTests(settings: Record<string, number>, ...args: string[]): void {
  const env = {
    ...process.env,
    ...Object.fromEntries(Object.entries(settings).map(([name, value]) => [name, String(value)])),
  };
  if (spawnSync(process.execPath, ["test", ...args], { env, stdio: "inherit" }).status !== 0)
    process.exitCode = 1;
}

if (options.connections > 0) await soakConnections(options.connections);
if (options.rounds > 0) {
  const scripts = {
    CI: 1,
    SNI_EDGE_SCRIPT_ROUNDS: options.rounds,
    SNI_EDGE_SCRIPT_SEED: Date.now() % 2 ** 30,
  };
  runTests(scripts, "--path-ignore-patterns=none", "test/interop/differential");
}
if (options.saves > 0) runTests({ SNI_EDGE_SOAK_SAVES: options.saves }, "--test-name-pattern", "kill -9");
if (options.fuzz > 0)
  runTests({ SNI_EDGE_FUZZ_SECONDS: options.fuzz, SNI_EDGE_FUZZ_SEED: Date.now() % 2 ** 31 }, "test/fuzz");
