import { expect, test } from "bun:test";
import {
  BLOCKED,
  BYTES_DOWN,
  CONNECTIONS,
  CounterStore,
  FAILURES,
  REFUSED,
} from "../../src/telemetry/traffic/counters.ts";
import { Timeline } from "../../src/telemetry/traffic/timeline.ts";
import { TrafficArchive } from "../../src/telemetry/traffic/traffic-archive.ts";

const [MINUTE, HOUR] = [60_000, 3_600_000];

/** An archive of one route, on a clock that the test moves. */
function makeArchive(start = 0) {
  const store = new CounterStore(1);
  const subject = { key: "a", slot: store.slotFor("a") };
  const clock = { now: start };
  const archive = new TrafficArchive(
    store,
    () => [subject],
    () => clock.now,
  );
  const read = (span) => archive.read(subject, span);
  const count = (field, amount) => {
    store.countersFor("a").add(field, amount);
    read("minutes");
  };
  return { store, archive, clock, read, count };
}

test("traffic leaves each span when it is that old, and stands at its time until then", () => {
  const { clock, read, count } = makeArchive();
  const connections = () => ["minutes", "hour", "day"].map((span) => read(span).totals.connections);
  count(CONNECTIONS, 9);
  count(BYTES_DOWN, 900_000);
  expect(connections()).toEqual([9, 9, 9]);
  clock.now = 6 * MINUTE;
  expect(connections()).toEqual([0, 9, 9]);
  expect(read("hour").down.slice(-7)).toEqual([15_000, 0, 0, 0, 0, 0, 0]);
  clock.now = 8 * HOUR;
  count(CONNECTIONS, 1);
  expect(connections()).toEqual([1, 1, 10]);
  expect(read("day").down.at(-33)).toBe(1000);
  expect(read("day").recorded_ms).toBe(8 * HOUR);
  clock.now = 24 * HOUR - MINUTE;
  expect(connections()).toEqual([0, 0, 10]);
  clock.now = 24 * HOUR;
  expect(connections()).toEqual([0, 0, 1]);
});

test("blocks are not among the errors", () => {
  const { store, read } = makeArchive();
  for (const [field, amount] of [
    [REFUSED, 7],
    [BLOCKED, 5],
    [FAILURES, 1],
  ])
    store.countersFor("a").add(field, amount);
  expect(read("day").totals).toMatchObject({ errors: 3, blocked: 5 });
});

test("another process carries on with the records, and does not count the old counters again", () => {
  const old = makeArchive();
  old.count(CONNECTIONS, 4);
  old.clock.now = 3 * HOUR;
  old.count(CONNECTIONS, 2);
  const next = makeArchive(77);
  next.store.restore(old.store.save());
  next.archive.restore(JSON.parse(JSON.stringify(old.archive.save())));
  next.count(CONNECTIONS, 1);
  expect([next.read("hour").totals.connections, next.read("day").totals.connections]).toEqual([3, 7]);
  expect(next.read("day").connections.findIndex(Boolean)).toBe(96 - 13);
});

test("past its size, a timeline forgets quiet keys, and says so", () => {
  const timeline = new Timeline(1, 20, 100);
  for (let time = 0; time < 50; time++)
    for (let key = 1; key <= 40; key++) timeline.add(String(key), [1, key, 0, 0, 0], time);
  const [busy, quiet] = ["40", "1"].map((key) => timeline.read(key, 50));
  expect(busy).toEqual({ steps: [...Array(19).fill([1, 40, 0, 0, 0]), [0, 0, 0, 0, 0]], partial: false });
  expect(quiet.partial).toBe(true);
  expect(timeline.save().buckets.reduce((sum, [, keys]) => sum + atob(keys).length / 4, 0)).toBeLessThan(101);
});
