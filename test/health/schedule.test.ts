import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { DueQueue } from "../../src/health/due-queue.ts";
import { MAX_RUNNING, ProbeQueue } from "../../src/health/probe-queue.ts";

test("the queue yields what it retains, soonest first", () => {
  fc.assert(
    fc.property(fc.array(fc.nat(50), { size: "medium" }), (times) => {
      const queue = new DueQueue();
      for (const due of times) queue.push({ due });
      queue.retain(({ due }) => due % 3 > 0);
      const kept = times.filter((due) => due % 3 > 0).sort((a, b) => a - b);
      expect(kept.map(() => queue.pop().due)).toEqual(kept);
      expect(queue.nextDue).toBe(Infinity);
    }),
    { seed: 3 },
  );
});

test("a lane starts only what is due, at its pace and up to its limit", () => {
  const lane = new ProbeQueue();
  for (let n = 0; n < 2 * MAX_RUNNING; n++) lane.waiting.push({ due: 1000 });
  const startAll = (now: number, pause: number) => {
    let started = 0;
    while (lane.take(now, () => pause)) started++;
    return started;
  };
  expect([startAll(999, 10), startAll(1000, 10), startAll(1020, 10), startAll(2000, 0)]).toEqual([
    0,
    6,
    2,
    MAX_RUNNING - 8,
  ]);
  lane.release();
  expect(startAll(2000, 0)).toBe(1);
});
