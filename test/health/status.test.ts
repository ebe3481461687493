import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { initialStatus, nextStatus } from "../../src/health/status.ts";

const RESULTS = {
  "+": { outcome: "passed", latency: 1 },
  "-": { outcome: "failed", error: "refused" },
  "?": { outcome: "skipped" },
};

/** Result n comes at time n. */
const after = (results: string, rule = { fall: 3, rise: 2 }) =>
  [...results].reduce((status, sign, n) => nextStatus(status, RESULTS[sign], rule, n + 1), initialStatus(0));

test.each([
  ["+", { state: "up", since: 1 }],
  ["--", { state: "unknown", lastError: "refused" }],
  ["+--+--", { state: "up", since: 1 }],
  ["+--?-", { state: "down", since: 5 }],
  ["---+-+", { state: "down", lastError: "refused" }],
  ["---++", { state: "up", since: 5, lastError: undefined }],
])("after %s", (results, expected) => expect(after(results)).toMatchObject(expected));

test("a backend is down exactly when its last run of failures has not been followed by a run of passes", () => {
  const limit = fc.integer({ min: 1, max: 4 });
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom("+", "-", "?") }), limit, limit, (results, fall, rise) => {
      const counted = results.replaceAll("?", "");
      const fell = counted.lastIndexOf("-".repeat(fall));
      expect(after(results, { fall, rise }).state === "down").toBe(
        fell >= 0 && !counted.includes("+".repeat(rise), fell),
      );
    }),
    { seed: 2, numRuns: 500 },
  );
});
