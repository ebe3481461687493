import { expect, test } from "bun:test";
import { clientGroup } from "../../src/routing/client-group.ts";
import { ClientRanking, MAX_CLIENTS } from "../../src/telemetry/traffic/client-ranking.ts";

const did = (counts) => ({ connections: 1, refused: 0, blocked: 0, bytes: 0, name: null, ...counts });

test("a flood of addresses is bounded, and pushes out neither an old leader nor a new one", () => {
  const ranking = new ClientRanking();
  const regulars = Array.from({ length: 1500 }, (_, index) => [`old ${index}`, did({ connections: 9000 })]);
  ranking.add([["leader", did({ connections: 10_000 })], ["refused", did({ refused: 1 })], ...regulars], 0);
  for (let batch = 0; batch < 50; batch++) {
    const strangers = Array.from({ length: 1000 }, (_, index) => [`${batch} ${index}`, did()]);
    ranking.add([...strangers, ["newcomer", did({ connections: 5 })]], 60_000 + batch * 100);
    expect(ranking.save().length).toBeLessThanOrEqual(MAX_CLIENTS);
  }
  const counts = ["leader", "refused", "newcomer"].map(
    (address) => ranking.find(address, 65_000).connections,
  );
  expect(counts).toEqual([10_000, 1, 250]);
});

test("a rate follows a steady client, and fades when it leaves", () => {
  const ranking = new ClientRanking();
  for (let now = 0; now < 30_000; now += 100) ranking.add([["192.0.2.1", did({ connections: 2 })]], now);
  expect(ranking.find("192.0.2.1", 30_000).connection_rate).toBeCloseTo(20, 0);
  expect(ranking.find("192.0.2.1", 60_000).connection_rate).toBeCloseTo(0);
});

test.each([
  ["2001:db8:1:2::7", "2001:db8:1:2::/64"],
  ["203.0.113.7", "203.0.113.7"],
  ["::1", "::1"],
  ["fd00::7", "fd00::7"],
  ["fe80::7%eth0", "fe80::7%eth0"],
  ["64:ff9b::808:808", "64:ff9b::808:808"],
  ["unix", "unix"],
])("%s is ranked as %s", (address, group) => {
  expect(clientGroup(address)).toBe(group);
});
