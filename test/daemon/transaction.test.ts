import { expect, test } from "bun:test";
import { emptyConfig } from "../../src/config/parse.ts";
import { RollBackError, runTransaction } from "../../src/config/transaction.ts";

/** Runs a transaction of a, b and c, in which the named steps throw. */
async function runFailing(...failing: string[]) {
  const steps: string[] = [];
  const step = (name: string) => {
    steps.push(name);
    if (failing.includes(name)) throw new Error(name);
  };
  const participants = ["a", "b", "c"].map((name) => ({
    prepare() {
      step(`prepare ${name}`);
      return { commit: () => step(`commit ${name}`), rollBack: () => step(`roll back ${name}`) };
    },
  }));
  const error = await runTransaction(emptyConfig(), participants).catch((thrown) => thrown);
  return { steps: steps.join(", "), error };
}

test("nothing is committed until everything is prepared", async () => {
  expect((await runFailing()).steps).toBe("prepare a, prepare b, prepare c, commit a, commit b, commit c");
});

test("a failure rolls back only what was prepared", async () => {
  const { steps, error } = await runFailing("prepare b");
  expect([steps, error.message]).toEqual(["prepare a, prepare b, roll back a", "prepare b"]);
});

test("a rollback that fails does not stop the others, and both errors are reported", async () => {
  const { steps, error } = await runFailing("prepare c", "roll back a");
  expect(steps).toEndWith("roll back a, roll back b");
  expect(error).toBeInstanceOf(RollBackError);
  expect([error.message, error.cause.message]).toEqual(["roll back a", "prepare c"]);
});
