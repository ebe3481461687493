import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { MAX_RUNNING, ProbeQueue } from "../../src/health/probe-queue.ts";
import { TimerHeap } from "../../src/util/timer-heap.ts";

test("the queue yields what it retains, soonest first", () => {
  fc.assert(
    fc.property(fc.array(fc.nat(50), { size: "medium" }), (times) => {
      const queue = new TimerHeap();
      const items = times.map((deadline) => ({ deadline, timerSlot: -1 }));
      for (const item of items) queue.set(item, item.deadline);
      for (const item of items) if (item.deadline % 3 === 0) queue.cancel(item);
      const kept = times.filter((due) => due % 3 > 0).sort((a, b) => a - b);
      expect(kept.map(() => queue.takeDue(Infinity).deadline)).toEqual(kept);
      expect(queue.nextDeadline).toBe(Infinity);
    }),
    { seed: 3 },
  );
});

test("a probe queue starts only what is due, at its pace and up to its limit", () => {
  const queue = new ProbeQueue();
  for (let n = 0; n < 2 * MAX_RUNNING; n++) queue.waiting.set({ timerSlot: -1 }, 1000);
  const startAll = (now: number, pause: number) => {
    let started = 0;
    while (queue.take(now, () => pause)) started++;
    return started;
  };
  expect([startAll(999, 10), startAll(1000, 10), startAll(1020, 10), startAll(2000, 0)]).toEqual([
    0,
    6,
    2,
    MAX_RUNNING - 8,
  ]);
  queue.release();
  expect(startAll(2000, 0)).toBe(1);
});
