import { expect, test } from "bun:test";
import { HealthMonitor } from "../../src/health/monitor.ts";
import { runProbe } from "../../src/health/probe.ts";
import { startServer } from "../support/backends.ts";
import { defer } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const MINUTE = 60_000;
/** The monitor may catch up on this much time at once. */
const BURST_MS = 50;

const planFor = (port, scheme) => ({
  destination: { kind: "ip", ip: "127.0.0.1", port },
  request: scheme && { scheme, host: "a.test", path: "/" },
  ...{ interval: 24 * 60 * MINUTE, timeout: MINUTE, fall: 1, rise: 1 },
});

// A busy machine can only slow these down, so the bound that they check is the upper one.
test.each([
  ["TCP", 500, undefined],
  ["TLS", 100, "https"],
])("%s probes start at no more than %d a second", async (_, rate, scheme) => {
  const starts = [];
  // A probe that would lead back to the router fails without dialling.
  const monitor = new HealthMonitor({ isLoop: () => starts.push(performance.now()) > 0, onChange() {} });
  defer(() => monitor.stop());
  const began = performance.now();
  monitor.update(new Map(Array.from({ length: 5000 }, (_, n) => [`backend ${n}`, planFor(1, scheme)])));
  const count = rate * 0.3;
  await until("the probes", () => starts.length > count);
  expect(starts[count] - began).toBeGreaterThanOrEqual(300 - BURST_MS);
});

test("a probe reads no more than 16 KiB in search of a status", async () => {
  const results = [];
  for (const size of [16_384, 16_385]) {
    const end = "\r\n\r\nHTTP/1.1 200 OK\r\n";
    const answer = "HTTP/1.1 103 Early Hints\r\nLink: ".padEnd(size - end.length, "x") + end;
    const { port } = await startServer((socket) => socket.once("data", () => socket.write(answer)));
    results.push(await runProbe(planFor(port, "http"), { isLoop: () => false }));
  }
  expect(results).toMatchObject([{ outcome: "passed" }, { error: "no HTTP status in the first 16 KB" }]);
});
