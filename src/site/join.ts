// Makes this machine a site of a router, or lets a router that it has joined reach more backends.
import type { KeyObject } from "node:crypto";
import { basename, dirname, resolve } from "node:path";
import { joinHostPort } from "../address/socket-address.ts";
import type { Edit } from "../config/edit/edit.ts";
import { irreversibleStep } from "../config/transaction.ts";
import type { Config, HostAndPort, JoinedRouter } from "../model/config.ts";
import { quote, suggestChoice } from "../model/problem.ts";
import { decodeToken, type JoinToken, type TokenFault } from "../protocol/site/token.ts";
import { UserError } from "../text/user-error.ts";
import { ignoreErrors } from "../util/ignore-errors.ts";
import {
  type ConfigEditor,
  findKeyOwner,
  isBlankFile,
  isOwnKeyFile,
  nameSiteKeyFile,
  removeUnusedKeys,
  writeKeyFile,
} from "./key-files.ts";
import { keyFromScalar } from "./keys.ts";

/** This leaves room in a name for the number that makes it unique. */
const MAX_HOST_IN_NAME = 60;

const TOKEN_FAULTS: Record<TokenFault, string> = {
  missing: "the token is empty. `site add` prints one on the router.",
  damaged:
    "the token is damaged: part of it is missing or changed. Copy all of it again, from sni1_ to the next space. If it is lost, remove the site on the router and add it again.",
  newer: "the token is from a newer sni-edge. Upgrade this one, and try again.",
};

export interface Invitation extends Omit<JoinToken, "scalar"> {
  siteKey: KeyObject;
}

export interface JoinRequest extends Invitation {
  allow: string[];
  /** The name of the entry to add or update. The default is the entry with this address, or a new one. */
  name?: string;
}

export interface JoinOutcome {
  name: string;
  /** The entry as it was before, if there was one. */
  replaced?: JoinedRouter;
  /** The entry had another key for this site, so it has stopped being the site that it was. */
  hadOtherKey: boolean;
  /** The file has no routes, and listens on port 443 only because it does not mention listeners. */
  hasIdleListener: boolean;
}

/** Throws a UserError that shows no part of the text. */
export function readInvitation(text: string): Invitation {
  const token = decodeToken(text);
  if (typeof token === "string") throw new UserError(TOKEN_FAULTS[token]);
  const { scalar, ...fields } = token;
  const siteKey = ignoreErrors(() => keyFromScalar(scalar));
  if (!siteKey) throw new UserError(TOKEN_FAULTS.damaged);
  return { ...fields, siteKey };
}

/** Saves the router's entry and the site's key. Throws a UserError having changed nothing. */
export async function joinRouter(editor: ConfigEditor, request: JoinRequest): Promise<JoinOutcome> {
  const { address, routerKey, siteKey, allow } = request;
  const keyFile = resolve(dirname(editor.path), nameSiteKeyFile(siteKey));
  const mayBeUnused = new Set<string>();
  let name = "";
  let hasIdleListener = false;
  let replaced: JoinedRouter | undefined;

  const chooseEdit = (config: Config): Edit => {
    replaced = findEntryToUpdate(config, request, keyFile);
    name = replaced?.name ?? request.name ?? nameAfterHost(config, address);
    const fields = {
      address: joinHostPort(address.host, address.port),
      key: routerKey,
      key_file: basename(keyFile),
      allow,
    };
    return { op: "set_router", name, fields, withoutListeners: isBlankFile(editor.path) };
  };
  const keyStep = irreversibleStep((config) => {
    writeKeyFile(keyFile, siteKey, findKeyOwner(editor, config));
    hasIdleListener = config.implicitListeners && config.routes.length === 0;
    mayBeUnused.add(keyFile);
    const old = replaced?.keyFile;
    if (old && dirname(old) === dirname(keyFile) && isOwnKeyFile(old)) mayBeUnused.add(old);
  });
  try {
    await editor.save(chooseEdit, keyStep);
  } finally {
    await removeUnusedKeys(editor.path, [...mayBeUnused]);
  }
  return {
    name,
    replaced,
    hadOtherKey: replaced !== undefined && replaced.keyFile !== keyFile,
    hasIdleListener,
  };
}

/** Finds a joined router by its name, which may be left out if there is only one. */
export function selectJoinedRouter({ routers }: Config, name: string | undefined): JoinedRouter {
  const names = routers.map((router) => router.name);
  const [first] = routers;
  if (!first)
    throw new UserError(
      "this file has joined no router, so join needs a token. `site add` prints one on the router.",
    );
  if (name === undefined && routers.length > 1) throw severalRoutersError("this file has joined", routers);
  const router = name === undefined ? first : routers.find((other) => other.name === name);
  if (router) return router;
  throw new UserError(`there is no router named ${quote(name ?? "")}. ${suggestChoice(name ?? "", names)}`);
}

function findEntryToUpdate(
  { routers }: Config,
  { name, address }: JoinRequest,
  keyFile: string,
): JoinedRouter | undefined {
  if (name !== undefined) return routers.find((router) => router.name === name);
  const there = routers.filter(
    (router) => router.address.host === address.host && router.address.port === address.port,
  );
  const withSameKey = there.find((router) => router.keyFile === keyFile);
  if (!withSameKey && there.length > 1) throw severalRoutersError("that address belongs to", there);
  return withSameKey ?? there[0];
}

function severalRoutersError(lead: string, routers: JoinedRouter[]): UserError {
  const names = routers.map(({ name }) => name).join(", ");
  return new UserError(`${lead} several routers: ${names}. Choose one with --router NAME.`);
}

function nameAfterHost({ routers }: Config, { host }: HostAndPort): string {
  const taken = new Set(routers.map(({ name }) => name));
  const base =
    host
      .replace(/^[^a-z\d]+/, "")
      .replaceAll(":", "-")
      .slice(0, MAX_HOST_IN_NAME) || "router";
  let name = base;
  for (let n = 2; taken.has(name); n++) name = `${base}-${n}`;
  return name;
}
