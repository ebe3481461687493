// Finds what is wrong with the key files that a configuration names. No message shows any of their contents.

import { accessSync, constants, type Stats, statSync } from "node:fs";
import type { Config } from "../model/config.ts";
import { listKeyFiles } from "../model/key-files.ts";
import type { Problem } from "../model/problem.ts";
import { describeError, errorCode } from "../text/errors.ts";
import { shellQuote } from "../text/shell-quote.ts";
import { ignoreErrors } from "../util/ignore-errors.ts";
import { findUserOfRouter, GROUP_AND_OTHERS } from "./key-files.ts";
import { CURVE, readPrivateKey } from "./keys.ts";

const REPLACE_ROUTER_KEY =
  "Restore it from a backup. Otherwise remove every site and what is left of the key, and add the sites again.";
const REPLACE_SITE_KEY =
  "Run `join` with the token again. If that is lost, remove the site on the router and add it again.";

export interface KeyProblem extends Problem {
  /** This user may not read the file, which the router's own user well may. */
  isForbidden?: boolean;
}

export function findKeyProblems(config: Config): KeyProblem[] {
  return listKeyFiles(config).flatMap((path) => findKeyProblem(config, path) ?? []);
}

/** Checks one of the configuration's key files, or a copy of it `at` another path. */
export function findKeyProblem(config: Config, path: string, at = path): KeyProblem | undefined {
  const isRouterKey = path === config.routerKeyFile;
  const key = `the ${isRouterKey ? "router" : "site"}'s key, ${at},`;
  const fix = isRouterKey ? REPLACE_ROUTER_KEY : REPLACE_SITE_KEY;
  let stats: Stats;
  try {
    stats = statSync(at);
    accessSync(at, constants.R_OK);
  } catch (error) {
    const code = errorCode(error);
    if (code === "ENOENT") return { severity: "error", message: `${key} is missing`, fix };
    if (code !== "EACCES")
      return { severity: "error", message: `${key} cannot be read: ${describeError(error)}`, fix };
    const message = `${key} was not checked, since this user may not read it`;
    return {
      severity: "warning",
      message,
      fix: "Check with sudo, and run the router as the key's owner.",
      isForbidden: true,
    };
  }
  // Reading a pipe would wait for its writer.
  if (!stats.isFile()) return { severity: "error", message: `${key} is not a regular file`, fix };
  if (ignoreErrors(() => readPrivateKey(at))?.asymmetricKeyDetails?.namedCurve !== CURVE)
    return {
      severity: "error",
      message: `${key} is damaged: it is not a P-256 private key in PEM form`,
      fix,
    };
  if (stats.mode & GROUP_AND_OTHERS)
    return {
      severity: "warning",
      message: `${key} is open to other users`,
      fix: `Run: chmod 600 ${shellQuote(at)}`,
    };
  const uid = ignoreErrors(() => findUserOfRouter(config))?.uid;
  if (!uid || uid === stats.uid) return undefined;
  const message = `${key} cannot be read once the router has become user ${config.user}`;
  return { severity: "warning", message, fix: `Run: chown ${uid} ${shellQuote(at)}` };
}
