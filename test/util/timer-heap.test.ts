import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { TimerHeap } from "../../src/util/timer-heap.ts";

test("after any sets and cancels, the timers that are left fire in order", () => {
  const steps = fc.array(fc.tuple(fc.nat(30), fc.option(fc.nat(100))), { maxLength: 200, size: "max" });
  fc.assert(
    fc.property(steps, (steps) => {
      const timers = new TimerHeap();
      const items = Array.from({ length: 31 }, () => ({ deadline: 0, timerSlot: -1 }));
      const wanted = new Map();
      for (const [index, deadline] of steps) {
        if (deadline === null) timers.cancel(items[index]);
        else timers.set(items[index], deadline);
        wanted.set(index, deadline);
      }
      const fired = [];
      for (let due = timers.takeDue(50); due; due = timers.takeDue(50)) fired.push(due.deadline);
      const deadlines = [...wanted.values()].filter((deadline) => deadline !== null).sort((a, b) => a - b);
      expect(fired).toEqual(deadlines.filter((deadline) => deadline <= 50));
      expect(timers.nextDeadline).toBe(deadlines.find((deadline) => deadline > 50) ?? Infinity);
    }),
    { seed: 1 },
  );
});
