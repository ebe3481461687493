import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { mayAskProxyFor } from "../../src/routing/access.ts";
import { allocateClientTable, ClientTable } from "../../src/routing/client-table.ts";
import { RateLimiter } from "../../src/routing/rate-limiter.ts";

test("flows that share a rate limiter get its rate within 2%, and none starves, however late they wake", () => {
  const property = fc.property(
    fc.integer({ min: 2000, max: 2e7 }),
    fc.integer({ min: 1, max: 4 }),
    fc.nat(20),
    (rate, count, late) => {
      const limiter = new RateLimiter(rate);
      const flows = Array.from({ length: count }, () => ({
        bytes: 0,
        due: limiter.reserve(limiter.quantum, 1000),
      }));
      for (let now = 1000; now < 31_000; now += 1 + late) {
        for (const flow of flows)
          for (; flow.due <= now; flow.due = limiter.reserve(limiter.quantum, now))
            flow.bytes += limiter.quantum;
      }
      expect(Math.abs(flows.reduce((sum, { bytes }) => sum + bytes, 0) / 30 / rate - 1)).toBeLessThan(0.02);
      for (const { bytes } of flows)
        expect((bytes * count) / 30 / rate).toBeGreaterThan(late === 0 ? 0.95 : 0.2);
    },
  );
  fc.assert(property, { seed: 4, numRuns: 30 });
});

test("a client's allowance refills at its rate", () => {
  const table = new ClientTable(allocateClientTable());
  const limits = { newConnectionsPerClient: { count: 3, period: 1000 } };
  const admitted = (now) =>
    Array.from({ length: 9 }, () => table.acquire("192.0.2.1", limits, 1.7e12 + now)).filter(Number.isInteger)
      .length;
  expect([0, 100, 400, 5000].map(admitted)).toEqual([3, 0, 1, 3]);
});

test("a flood of other addresses does not make the table forget a client with open connections", () => {
  const table = new ClientTable(allocateClientTable());
  const limits = { connectionsPerClient: 1 };
  table.acquire("192.0.2.1", limits, 0);
  for (let n = 0; n < 300_000; n++)
    table.release(table.acquire(`10.${n >> 16}.${(n >> 8) & 255}.${n & 255}`, limits, 0));
  expect(table.acquire("192.0.2.1", limits, 0)).toBe("connectionsPerClient");
});

test("a proxy is not asked for names that stand for local addresses", () => {
  const names = ["localhost", "a.localhost", "2130706433", "127.1", "0x7f000001", "example.com", "1.example"];
  expect(names.filter((name) => mayAskProxyFor(name, []))).toEqual(["example.com", "1.example"]);
});
