import { expect, test } from "bun:test";
import { findBandwidth } from "../../src/routing/bandwidth.ts";

const names = [
  { globs: ["video.*", "cdn.*"], bandwidth: 20 },
  { globs: ["*.test"], bandwidth: 30 },
];
const config = { limits: { names, bandwidth: 40 }, namesAsSent: false };

test("the route's bandwidth comes first, then the first matching name's, then the overall one", () => {
  expect(findBandwidth(config, { bandwidth: 10 }, "cdn.test")).toEqual({ rate: 10, shared: false });
  expect(findBandwidth(config, {}, "cdn.test")).toEqual({ rate: 20, shared: false });
  expect(findBandwidth(config, {}, "app.test")).toEqual({ rate: 30, shared: false });
  expect(findBandwidth(config, {}, "app.example")).toEqual({ rate: 40, shared: true });
  expect(findBandwidth(config, {}, undefined)).toEqual({ rate: 40, shared: true });
  expect(findBandwidth({ ...config, limits: { names } }, {}, "app.example")).toBeNull();
});
