import { expect, test } from "bun:test";
import { withDeadline } from "../../src/util/timeout.ts";

test("a deadline rejects with its message, and is not confused with a result of undefined", async () => {
  const never = new Promise(() => {});
  await expect(withDeadline(performance.now(), "too late", never)).rejects.toThrow("too late");
  expect(await withDeadline(performance.now() + 60_000, "too late", Promise.resolve())).toBeUndefined();
});
