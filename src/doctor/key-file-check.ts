import { accessSync, constants, statSync } from "node:fs";
import type { Diagnosis } from "../control/messages.ts";
import type { Config } from "../model/config.ts";
import { readPrivateKey } from "../site/keys.ts";
import { describeError, errorCode } from "../text/errors.ts";
import { shellQuote } from "../text/shell-quote.ts";
import { fault, ok, warning } from "./diagnosis.ts";

const GROUP_AND_OTHERS = 0o077;

/** A running router has read its keys already, perhaps before it dropped root. */
export function checkKeyFiles({ routerKeyFile, routers }: Config, isRunning: boolean): Diagnosis[] {
  const replaceRouterKey =
    "Restore it from a backup. Otherwise remove each site, add it again, and join with its new token.";
  const replaceSiteKey =
    "Run `sni-edge join` with the token again. If that is lost, remove the site on the router, and add it again.";
  return [
    ...(routerKeyFile === undefined ? [] : [checkKeyFile(routerKeyFile, replaceRouterKey, isRunning)]),
    ...routers.map(({ keyFile }) => checkKeyFile(keyFile, replaceSiteKey, isRunning)),
  ];
}

function checkKeyFile(path: string, replaceFix: string, isRunning: boolean): Diagnosis {
  const check = "key_file";
  try {
    accessSync(path, constants.R_OK);
  } catch (error) {
    if (errorCode(error) !== "EACCES")
      return fault(check, `cannot read the key in ${path}: ${describeError(error)}`, replaceFix);
    if (isRunning) return ok(check, `the key in ${path} was read at the start`);
    return fault(check, `this user may not read the key in ${path}`, "Run sni-edge as the file's owner.");
  }
  try {
    readPrivateKey(path);
  } catch {
    return fault(check, `${path} does not hold a private key`, replaceFix);
  }
  if ((statSync(path).mode & GROUP_AND_OTHERS) === 0)
    return ok(check, `only its owner can read the key in ${path}`);
  return warning(
    check,
    `other users have access to the key in ${path}`,
    `Run: chmod 600 ${shellQuote(path)}`,
  );
}
