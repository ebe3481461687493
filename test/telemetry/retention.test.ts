import { expect, test } from "bun:test";
import { EventHistory } from "../../src/telemetry/logs/event-history.ts";
import { RecentSamples } from "../../src/telemetry/traffic/samples.ts";

test("the last 1,000 events are kept", () => {
  const history = new EventHistory();
  for (let n = 0; n < 1001; n++) history.add({ time: n, level: "info", message: `event ${n}` });
  expect(history.rows).toHaveLength(1000);
  expect(history.rows[0].message).toBe("event 1");
});

test("1,000 unmatched names are kept, and a scan does not push out a frequent one", () => {
  const samples = new RecentSamples();
  const see = (key, count, time) =>
    samples.add({ hits: [], failures: [], unmatched: [{ key, count, last_seen: time }] });
  let most = 0;
  for (let n = 0; n < 3000; n++) {
    if (n === 800) see("frequent.test", 5, n);
    see(`n${n}.test`, 1, n);
    most = Math.max(most, samples.unmatchedNames().length);
  }
  expect(most).toBe(1000);
  expect(samples.unmatchedNames().map(({ key }) => key)).toContainValues(["frequent.test", "n2999.test"]);
});

test("failures are kept for the latest 500 routes, and for no more than 1,000", () => {
  const samples = new RecentSamples();
  const routes = Array.from({ length: 2499 }, (_, n) => `route ${n}`);
  samples.add({ hits: [], failures: routes.map((route) => ({ route })), unmatched: [] });
  const hasFailure = (route) => samples.failuresOf(route).length > 0;
  expect(routes.slice(0, -1000).some(hasFailure)).toBe(false);
  expect(routes.slice(-500).every(hasFailure)).toBe(true);
});
