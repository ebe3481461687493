// Tests that run side by side, each cleaning up whatever it started.
import { onTestFinished, test } from "bun:test";
import { AsyncLocalStorage } from "node:async_hooks";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

type Body = () => Promise<void>;

/** Only a guard against hangs. */
const DEADLINE = 120_000;

const scopes = new AsyncLocalStorage<{ cleanups: (() => unknown)[]; clues: (() => string)[] }>();

/** Runs `cleanup` when the current scenario, or the current serial test, ends. Last in, first out. */
export function defer(cleanup: () => unknown): void {
  const scope = scopes.getStore();
  if (scope) scope.cleanups.unshift(cleanup);
  else onTestFinished(async () => void (await cleanup()));
}

/** Prints `clue()` if the current scenario fails. */
export function onFailure(clue: () => string): void {
  scopes.getStore()?.clues.push(clue);
}

async function runScoped(body: Body): Promise<void> {
  const scope = { cleanups: [] as (() => unknown)[], clues: [] as (() => string)[] };
  const overdue = Promise.withResolvers<never>();
  const timer = setTimeout(() => overdue.reject(new Error("the scenario hung")), DEADLINE);
  try {
    await Promise.race([scopes.run(scope, body), overdue.promise]);
  } catch (error) {
    for (const clue of scope.clues) console.error(clue());
    throw error;
  } finally {
    clearTimeout(timer);
    for (const cleanup of scope.cleanups) await cleanup();
  }
}

/** A test that runs at the same time as its neighbours in the file. */
export function scenario(name: string, body: Body): void {
  test.concurrent(name, () => runScoped(body), 2 * DEADLINE);
}

/** For a scenario that keeps the test process too busy to share it. */
scenario.serial = (name: string, body: Body): void => test.serial(name, () => runScoped(body), 2 * DEADLINE);

/** The run on the portable engine leaves out what is not for it; the other run has covered that. */
const omit = process.env.SNI_EDGE_ENGINE === "portable" ? () => {} : test.skip;

scenario.if = (condition: boolean) => (condition ? scenario : omit);

/** Readable by all, since some programs under test drop root. */
export function makeTempDir(): string {
  const dir = mkdtempSync(join(tmpdir(), "sni-edge-"));
  chmodSync(dir, 0o755);
  defer(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}
