// Builds a router's sites and a site's routers, and checks the routes that go through a site.
import { joinHostPort } from "../../address/socket-address.ts";
import type { JoinedRouter, Listener, Route, Site } from "../../model/config.ts";
import { MAX_ROUTERS, MAX_SITES } from "../../model/constants.ts";
import { quote, suggestChoice } from "../../model/problem.ts";
import type { FileKeys } from "../../model/schema/file.ts";
import { readSiteName } from "../../model/values/site.ts";
import { catchValueError, ValueError } from "../../model/values/value-error.ts";
import { sitesOfRoute } from "../../routing/destination.ts";
import type { Scope } from "./scope.ts";

export function buildSites(written: FileKeys["sites"], listeners: readonly Listener[], scope: Scope): Site[] {
  const sites: Site[] = [];
  for (const [name, { key, address }, entryScope] of readEntries(written, MAX_SITES, "sites", scope)) {
    const twin = sites.find((other) => other.key === key);
    if (!key) entryScope.error(`site ${name} has no key`, "Remove it, and add it with `site add`.");
    else if (twin)
      entryScope.at("key").error(`site ${twin.name} has the same key`, "Add each site with `site add`.");
    else sites.push({ name, key, address });
  }
  if (sites.length > 0 && !listeners.some(({ protocol }) => protocol === "tls"))
    scope.error("sites arrive on a tls listener, and there is none", "Add one to listeners.");
  return sites;
}

export function buildJoinedRouters(written: FileKeys["routers"], scope: Scope): JoinedRouter[] {
  const routers: JoinedRouter[] = [];
  for (const [name, keys, entryScope] of readEntries(written, MAX_ROUTERS, "routers", scope)) {
    const { address, key, key_file, allow } = keys;
    const twin = routers.find(
      (other) => other.address.host === address?.host && other.address.port === address.port,
    );
    if (!address || !key || !key_file)
      entryScope.error(`router ${name} needs address, key and key_file`, "Remove it, and run `join` again.");
    else if (!allow?.length)
      entryScope.error(
        `router ${name} may have nothing dialled`,
        "Add allow: with the addresses of its backends.",
      );
    else if (twin && twin.keyFile === scope.resolvePath(key_file)) {
      const message = `router ${twin.name} is also at ${joinHostPort(address.host, address.port)}`;
      entryScope.at("address").error(message, "Remove one of them.");
    } else routers.push({ name, address, key, keyFile: scope.resolvePath(key_file), allow });
  }
  return routers;
}

/** Lists the entries that have no error, under their names in lower case. */
function readEntries<Keys>(
  written: Map<string, Keys | undefined> = new Map(),
  limit: number,
  noun: string,
  scope: Scope,
): [name: string, keys: Keys, scope: Scope][] {
  if (written.size > limit) scope.error(`there are over ${limit} ${noun}`, "Remove some.");
  const entries: [string, Keys, Scope][] = [];
  for (const [text, keys] of [...written].slice(0, limit)) {
    const name = catchValueError(() => readSiteName(text));
    if (name instanceof ValueError) scope.at(text).error(name.message, name.fix);
    else if (entries.some(([other]) => other === name))
      scope.at(text).error(`two ${noun} are named ${quote(name)}`, "Rename one of them.");
    else if (keys) entries.push([name, keys, scope.at(text)]);
  }
  return entries;
}

/** `known` holds the names of the file's sites, and `listeners` all of its listeners. */
export function checkSitesOfRoute(
  route: Route,
  known: readonly string[],
  listeners: readonly Listener[],
  routeScope: Scope,
): void {
  const used = sitesOfRoute(route);
  if (used.length === 0) return;
  const scope = routeScope.at(route.sites ? "via" : "to");
  for (const name of used.filter((site) => !known.includes(site))) {
    const fix = known.length > 0 ? suggestChoice(name, known) : `Add it with \`site add ${name}\`.`;
    scope.error(`there is no site named ${quote(name)}`, fix);
  }
  const plain = listeners.find(
    ({ name, protocol }) => (protocol === "http" || protocol === "tcp") && route.listeners.includes(name),
  );
  if (plain) {
    scope.warn(
      `plain ${plain.protocol.toUpperCase()} from listener ${quote(plain.name)} is not encrypted on its way to site ${used[0]}`,
      "A site adds no encryption, so send through it only what is public or encrypts itself, such as SSH.",
    );
  }
}
