// Adds a site to a router's file, for both `site add` and the UI. The file gets only the fingerprint of the site's key.
import { existsSync } from "node:fs";
import { joinHostPort } from "../address/socket-address.ts";
import type { Edit } from "../config/edit/edit.ts";
import { NO_CHANGE, type Participant } from "../config/transaction.ts";
import type { Config, HostAndPort } from "../model/config.ts";
import { formatWording, isError } from "../model/problem.ts";
import { readRouterAddress, readSiteName } from "../model/values/site.ts";
import { readUserValue } from "../model/values/value-error.ts";
import { encodeToken } from "../protocol/site/token.ts";
import { UserError } from "../text/user-error.ts";
import { type ConfigEditor, createKeyFile, findKeyOwner, removeUnusedKeys } from "./key-files.ts";
import { findKeyProblem } from "./key-problems.ts";
import { generatePrivateKey, keyFingerprint, readPrivateKey, scalarOfKey } from "./keys.ts";

export const EXAMPLE_BACKEND = "192.168.1.10:443";

export interface AddedSite {
  name: string;
  /** The `join` command for the site. It holds the token, which cannot be made again. */
  command: string;
  warnings: string[];
}

/** Without an address, it takes that of the latest site. Throws a UserError having changed nothing. */
export async function addSite(
  editor: ConfigEditor,
  typedName: string,
  typedAddress?: string,
): Promise<AddedSite> {
  const name = readUserValue(() => readSiteName(typedName));
  const given = typedAddress === undefined ? undefined : readUserValue(() => readDialable(typedAddress));
  const siteKey = generatePrivateKey();
  const created: string[] = [];
  let added: AddedSite | undefined;

  const chooseEdit = (config: Config): Edit => {
    const { host, port } = given ?? latestAddress(config);
    return { op: "add_site", name, key: keyFingerprint(siteKey), address: joinHostPort(host, port) };
  };
  const keyStep: Participant = {
    prepare(config) {
      const path = config.routerKeyFile as string;
      // Sites that have already joined would not trust a new key.
      const needsKey = config.sites.length === 1 && !existsSync(path);
      if (needsKey && createKeyFile(path, generatePrivateKey(), findKeyOwner(editor, config)))
        created.push(path);
      checkRouterKey(config, path);
      const address = given ?? latestAddress(config);
      const routerKey = keyFingerprint(readPrivateKey(path));
      const token = encodeToken({ address, routerKey, site: name, scalar: scalarOfKey(siteKey) });
      const command = `sni-edge join ${token} --allow ${EXAMPLE_BACKEND}`;
      added = { name, command, warnings: checkPort(config, address) };
      return NO_CHANGE;
    },
  };
  try {
    await editor.save(chooseEdit, keyStep);
  } catch (error) {
    await removeUnusedKeys(editor.path, created);
    throw error;
  }
  return added as AddedSite;
}

/** Reads the address at which sites find the router. */
export function readDialable(text: string): HostAndPort {
  if (/^:?\d+$/.test(text))
    throw new UserError(
      `${text} is only a port. Put the router's public name or IP first, as in vps.example.com:443.`,
    );
  const address = readRouterAddress(text);
  if (address.host !== "0.0.0.0" && address.host !== "::") return address;
  throw new UserError(`a site cannot dial ${address.host}. Give the router's public name or IP.`);
}

function latestAddress({ sites }: Config): HostAndPort {
  const address = sites.findLast((site) => site.address)?.address;
  if (address) return address;
  throw new UserError(
    "the site must be told where to find this router. Give its public name or IP, as in: --address vps.example.com:443",
  );
}

function checkRouterKey(config: Config, path: string): void {
  const problem = findKeyProblem(config, path);
  if (problem?.isForbidden)
    throw new UserError(`the router's key, ${path}, belongs to another user. Try again with sudo.`);
  if (problem && isError(problem)) throw new UserError(formatWording(problem));
}

/** This is only a warning, since something in front of the router may forward the port. */
function checkPort({ listeners }: Config, { port }: HostAndPort): string[] {
  const ports = listeners.flatMap(({ protocol, address }) =>
    protocol === "tls" && address.kind === "ip" ? address.port : [],
  );
  if (ports.includes(port)) return [];
  const others = ports.length > 0 ? ` The file has one on port ${[...new Set(ports)].join(", ")}.` : "";
  return [
    `no tls listener is on port ${port}, so the site can join only if that port is forwarded to one.${others}`,
  ];
}
