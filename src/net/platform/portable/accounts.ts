import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describeError } from "../../../text/errors.ts";
import { ignoreErrors } from "../../../util/ignore-errors.ts";
import type { Accounts } from "../identity.ts";

export const portableAccounts: Accounts = {
  /** Uses id(1), since macOS keeps its users out of /etc/passwd. */
  findUser(user) {
    const readId = (flag: string): number =>
      Number(execFileSync("/usr/bin/id", [flag, "--", String(user)], { stdio: "pipe", encoding: "utf8" }));
    return ignoreErrors(() => ({ uid: readId("-u"), gid: readId("-g") }));
  },

  findGid(name) {
    const entries = readFileSync("/etc/group", "utf8").split("\n");
    const gid = entries.find((entry) => entry.startsWith(`${name}:`))?.split(":")[2];
    return gid === undefined ? undefined : Number(gid);
  },

  become({ uid, gid }) {
    try {
      const posix = process as Required<typeof process>;
      posix.setgroups([gid]);
      posix.setgid(gid);
      posix.setuid(uid);
      return undefined;
    } catch (error) {
      return describeError(error);
    }
  },
};
