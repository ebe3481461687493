import { describe, expect, test } from "bun:test";
import { assumeIdentity, findIdentity } from "../../src/net/platform/identity.ts";
import { portableAccounts } from "../../src/net/platform/portable/accounts.ts";

const UNUSED_ID = 4_123_456;

describe.skipIf(process.platform !== "linux").each(["linux", "portable"])("on the %s engine", (engine) => {
  async function find(user, group) {
    if (engine === "portable") return findIdentity(portableAccounts, user, group);
    const { linuxAccounts } = await import("../../src/net/platform/linux/process/accounts.ts");
    return findIdentity(linuxAccounts, user, group);
  }

  test("users and groups are found by name or number", async () => {
    expect(await find("root")).toEqual({ uid: 0, gid: 0 });
    expect(await find("0", "7")).toEqual({ uid: 0, gid: 7 });
    expect(await find(undefined, "root")).toEqual({ uid: process.getuid(), gid: 0 });
  });

  test("a number without an account is also its own group", async () => {
    expect(await find(String(UNUSED_ID))).toEqual({ uid: UNUSED_ID, gid: UNUSED_ID });
  });

  test("an unknown name is reported under its key", async () => {
    await expect(find("no-such-name")).rejects.toThrow('user: there is no user "no-such-name"');
    await expect(find("root", "no-such-name")).rejects.toThrow('group: there is no group "no-such-name"');
  });
});

test("a failed change of user says why", () => {
  const accounts = { become: () => "operation not permitted" };
  expect(() => assumeIdentity(accounts, { uid: UNUSED_ID, gid: 1 }, false)).toThrow(
    `cannot become user ${UNUSED_ID}, group 1: operation not permitted.`,
  );
});
