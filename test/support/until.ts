import { setTimeout as sleep } from "node:timers/promises";

/** Only a guard against hangs. */
export const PATIENCE = Number(process.env.SNI_EDGE_TEST_PATIENCE ?? 30_000);

type Falsy = false | undefined | null | 0 | "";

/** Polls until `probe` gives something truthy, and returns that. */
export async function until<T>(what: string, probe: () => T | Falsy | Promise<T | Falsy>): Promise<T> {
  const deadline = performance.now() + PATIENCE;
  for (let pause = 1; ; pause = Math.min(pause * 2, 20)) {
    const value = await probe();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`gave up waiting for ${what}`);
    await sleep(pause);
  }
}
