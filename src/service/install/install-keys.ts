import { createPrivateKey, type KeyObject } from "node:crypto";
import { closeSync, constants, mkdirSync, openSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { formatWording, isError } from "../../model/problem.ts";
import { writeKeyFile } from "../../site/key-files.ts";
import { findKeyProblem } from "../../site/key-problems.ts";
import { describeError } from "../../text/errors.ts";
import { printLine } from "../../text/print.ts";
import { printable } from "../../text/printable.ts";
import { UserError } from "../../text/user-error.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";
import type { Account, ServiceFiles } from "../host/filesystem.ts";
import type { InstallPlan } from "../plan/plan-install.ts";
import { backUp, entryExists } from "./replace-file.ts";

/** Throws a UserError if a key is missing or damaged. Call it before anything is installed. */
export function checkPlannedKeys({ config, keys, isTrusted }: InstallPlan): void {
  for (const { from, to } of keys.filter(({ isWritten }) => isWritten)) {
    const problem = findKeyProblem(config, to, from);
    if (problem && isError(problem))
      throw new UserError(printable(`${formatWording(problem)} Nothing was installed.`));
    readKey(from, isTrusted);
  }
}

/** Writes each key for the service's user alone. A different key in its place is kept as a backup. */
export function installKeys({ keys, isTrusted }: InstallPlan, files: ServiceFiles, account: Account): void {
  for (const { from, to } of keys.filter(({ isWritten }) => isWritten)) {
    const key = readKey(from, isTrusted);
    const hostPath = files.hostPath(to);
    if (entryExists(hostPath) && !ignoreErrors(() => readKey(hostPath, isTrusted))?.equals(key))
      printLine(`Kept the previous ${to} as ${to}${backUp(hostPath)}`);
    mkdirSync(dirname(hostPath), { recursive: true });
    writeKeyFile(hostPath, key, account);
    printLine(
      from === hostPath ? `Gave the key ${to} to the user sni-edge` : `Copied the key ${from} to ${to}`,
    );
  }
}

/** Follows no link that the service could have made, since that could lead to someone else's key. */
function readKey(path: string, mayFollowLink: boolean): KeyObject {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(
      path,
      constants.O_RDONLY | constants.O_NONBLOCK | (mayFollowLink ? 0 : constants.O_NOFOLLOW),
    );
    return createPrivateKey(readFileSync(descriptor));
  } catch (error) {
    throw new UserError(
      `cannot read the key ${printable(path)}: ${describeError(error)}. It must be the file itself, not a link.`,
    );
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
