import { expect, test } from "bun:test";
import { ACTIVE, CONNECTIONS, CounterStore, Counters } from "../../src/telemetry/traffic/counters.ts";

const HOUR = 3_600_000;

test("workers' counts add up, on any page, and survive a reload", () => {
  const store = new CounterStore(3);
  store.beginGeneration(0);
  const slots = Array.from({ length: 3000 }, (_, i) => store.slotFor(`route ${i}`));
  for (const worker of [0, 1, 2])
    new Counters(structuredClone(store.memory), slots[2999], worker).add(CONNECTIONS, worker + 1);
  store.beginGeneration(HOUR);
  expect(store.countersFor("route 2999").total(CONNECTIONS)).toBe(6);
  expect(store.countersFor("route 2998").total(CONNECTIONS)).toBe(0);
});

test("a removed route's slot is used again, from zero, but not while it has a connection", () => {
  const store = new CounterStore(1);
  store.beginGeneration(0);
  const idle = store.slotFor("idle");
  const busy = store.slotFor("busy");
  store.countersFor("idle").add(CONNECTIONS, 5);
  store.countersFor("busy").add(ACTIVE, 1);
  store.beginGeneration(1);
  store.beginGeneration(HOUR);
  expect(store.slotFor("new")).toBe(idle);
  expect(store.countersFor("new").total(CONNECTIONS)).toBe(0);
  expect(store.slotFor("newer")).not.toBe(busy);
});
