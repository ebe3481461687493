// Writes and removes the private key files beside the YAML file, in step with the edits that name them.

import { type KeyObject, randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Edit } from "../config/edit/edit.ts";
import { loadConfig } from "../config/store/load.ts";
import { type FileLock, lockFile } from "../config/store/save/lock-file.ts";
import { followLinks } from "../config/store/save/target.ts";
import type { Participant } from "../config/transaction.ts";
import type { Config } from "../model/config.ts";
import { ROUTER_KEY_FILE } from "../model/constants.ts";
import { listKeyFiles } from "../model/key-files.ts";
import { findIdentity } from "../net/platform/identity.ts";
import { portableAccounts } from "../net/platform/portable/accounts.ts";
import { AS_SERVICE } from "../runtime.ts";
import { describeError, errorCode } from "../text/errors.ts";
import { printWarning } from "../text/print.ts";
import { UserError } from "../text/user-error.ts";
import { keyFingerprint } from "./keys.ts";

const KEY_FILE_MODE = 0o600;
/** The bits of a file's mode that a key must not have. */
export const GROUP_AND_OTHERS = 0o077;
const SITE_KEY_FILE = /^sni-edge-site-[\da-f]{8}\.key$/;
const DIRECTORY_FIX = AS_SERVICE
  ? " The service may not write to that directory, so add the first site with: sudo sni-edge site add"
  : " Keys are kept beside the YAML file, so its directory must be writable.";

/** The way in which a command, or the running router, edits the file. */
export interface ConfigEditor {
  path: string;
  /** The user of the systemd service, if this is its file. */
  serviceUser?: string;
  /** Saves the edit and makes it live. `keyStep` prepares first, while the file is locked. */
  save(chooseEdit: (config: Config) => Edit, keyStep: Participant): Promise<void>;
}

export interface KeyOwner {
  uid: number;
  gid: number;
}

/** Names a site's key file after the key, so that joining with the same token again finds the same file. */
export function nameSiteKeyFile(key: KeyObject): string {
  return `sni-edge-site-${Buffer.from(keyFingerprint(key), "base64url").toString("hex", 0, 4)}.key`;
}

/** Whether `site add` or `join` has named the file. Any other `key_file` is the user's own. */
export function isOwnKeyFile(path: string): boolean {
  return basename(path) === ROUTER_KEY_FILE || SITE_KEY_FILE.test(basename(path));
}

/** Returns whom `user:` and `group:` name, if the file has them. Throws a UserError if there is no such user. */
export function findUserOfRouter({ user, group }: Config): KeyOwner | undefined {
  return user === undefined ? undefined : findIdentity(portableAccounts, user, group);
}

/** Returns who must own a key for the router to read it. Only root can give a file away, so others get undefined. */
export function findKeyOwner({ path, serviceUser }: ConfigEditor, config: Config): KeyOwner | undefined {
  if (process.getuid?.() !== 0) return undefined;
  if (serviceUser !== undefined) return findIdentity(portableAccounts, serviceUser);
  return findUserOfRouter(config) ?? fs.statSync(path, { throwIfNoEntry: false });
}

/** Writes a key atomically, in place of any file that is there. */
export function writeKeyFile(path: string, key: KeyObject, owner: KeyOwner | undefined): void {
  withKeyCopy(path, key, owner, (copy) => fs.renameSync(copy, path));
}

/** Writes a key atomically. Returns false, having changed nothing, if the file exists. */
export function createKeyFile(path: string, key: KeyObject, owner: KeyOwner | undefined): boolean {
  return withKeyCopy(path, key, owner, (copy) => {
    try {
      fs.linkSync(copy, path);
    } catch (error) {
      if (errorCode(error) === "EEXIST") return false;
      // Not every file system has hard links. There, only the YAML file's lock keeps other writers out.
      fs.renameSync(copy, path);
    }
    return true;
  });
}

/** Removes those of the key files that the YAML file does not name. If in doubt, it keeps them. */
export async function removeUnusedKeys(configPath: string, keyFiles: readonly string[]): Promise<void> {
  if (keyFiles.length === 0) return;
  let lock: FileLock | undefined;
  try {
    // The lock keeps out an edit that has found one of these keys, but has not yet saved its use of it.
    lock = await lockFile(followLinks(configPath));
    const { config } = loadConfig(configPath);
    if (!config && !isBlankFile(configPath)) return;
    const used = config ? listKeyFiles(config) : [];
    for (const path of keyFiles) if (!used.includes(path)) fs.rmSync(path, { force: true });
  } catch (error) {
    // This must not hide how the edit went.
    printWarning(`an unused key may be left beside ${configPath}: ${describeError(error)}`);
  } finally {
    lock?.release();
  }
}

/** Whether the file is missing or empty. */
export function isBlankFile(path: string): boolean {
  return !fs.statSync(path, { throwIfNoEntry: false })?.size;
}

/** Writes the key to a temporary file beside `path`, which `publish` then puts in place. */
function withKeyCopy<T>(
  path: string,
  key: KeyObject,
  owner: KeyOwner | undefined,
  publish: (copy: string) => T,
): T {
  const copy = join(dirname(path), `.${basename(path)}.${randomBytes(4).toString("hex")}.new`);
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(copy, "wx", KEY_FILE_MODE);
    if (owner) fs.fchownSync(descriptor, owner.uid, owner.gid);
    fs.writeFileSync(descriptor, key.export({ type: "pkcs8", format: "pem" }));
    fs.fsyncSync(descriptor);
    return publish(copy);
  } catch (error) {
    const isDenied = errorCode(error) === "EACCES" || errorCode(error) === "EROFS";
    const fix = isDenied ? DIRECTORY_FIX : "";
    throw new UserError(`cannot write the key ${path}: ${describeError(error)}. Nothing was changed.${fix}`);
  } finally {
    if (descriptor !== undefined) {
      fs.closeSync(descriptor);
      fs.rmSync(copy, { force: true });
    }
  }
}
