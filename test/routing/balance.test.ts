import { expect, test } from "bun:test";
import { orderBackends } from "../../src/routing/balance.ts";

const backend = (label, { down = false, active = 0 } = {}) => ({
  label,
  isDown: () => down,
  isDrained: () => false,
  activeConnections: () => active,
});
const order = (mode, backends, turn = 0, client = "") =>
  orderBackends(mode, backends, turn, client)
    .map(({ label }) => label)
    .join("");

test("round robin shares evenly among the healthy, and keeps the others as a last resort", () => {
  const backends = [backend("a"), backend("b", { down: true }), backend("c")];
  expect([0, 1, 2].map((turn) => order("round_robin", backends, turn))).toEqual(["acb", "cab", "acb"]);
});

test("least connections takes turns among equals", () => {
  const backends = [backend("a", { active: 3 }), backend("b"), backend("c")];
  expect([1, 2].map((turn) => order("least_connections", backends, turn))).toEqual(["bca", "cba"]);
});

test("client hash spreads clients, and moves only those of a backend that goes down", () => {
  const clients = Array.from({ length: 900 }, (_, i) => `10.0.${i >> 8}.${i & 255}`);
  const pick = (backends) => clients.map((client) => order("client_hash", backends, 0, client)[0]);
  const before = pick([backend("a"), backend("b"), backend("c")]);
  const after = pick([backend("a"), backend("b", { down: true }), backend("c")]);
  for (const label of "abc") expect(before.filter((picked) => picked === label).length).toBeGreaterThan(240);
  expect(after.filter((picked, i) => picked !== before[i] && before[i] !== "b")).toEqual([]);
  expect(after).not.toContain("b");
});
