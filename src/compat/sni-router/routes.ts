import { MAX_NAME_LENGTH } from "../../address/name.ts";
import { Pattern } from "../../address/pattern.ts";
import { quote } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { Origin } from "../import-report.ts";
import type { ImportedConfig, Keys } from "../imported-config.ts";
import { RuleOrder, toMatchKeys } from "../rule-order.ts";
import { type AclPattern, readAcl } from "./haproxy/acl.ts";
import { readServerLine, rejectIpv6Literal } from "./haproxy/lines.ts";
import type { PortAllocator } from "./port-allocator.ts";
import type { Setting, VariableReader } from "./variables.ts";

export interface Translation {
  variables: VariableReader;
  ports: PortAllocator;
  imported: ImportedConfig;
  sendsProxyHeader: boolean;
}

/** sni-router tries the routes that start with a wildcard after all the others. */
export function addSniRoutes(listeners: string[] | undefined, translation: Translation): void {
  const { variables, imported } = translation;
  const routes: { setting: Setting; keys: Keys; isWildcard: boolean; acl: AclPattern[] }[] = [];
  for (const setting of variables.list("SNI_ROUTE")) {
    imported.attempt(setting, () => {
      const [name, server] = splitFields(setting, "name:host:port", translation);
      const healthVariable = `SNI_HEALTH_${setting.number ?? name.trim().replace(/[.*-]/g, "_")}`;
      const keys = backendKeys(server, healthVariable, setting, translation);
      const isWildcard = name.startsWith("*.");
      const words = variables.splitWords(isWildcard ? name.slice(1) : name);
      const acl = readAcl(words, isWildcard ? "end" : "str", setting, imported);
      routes.push({ setting, keys, isWildcard, acl });
    });
  }

  routes.sort((a, b) => Number(a.isWildcard) - Number(b.isWildcard));
  const order = new RuleOrder<Origin>();
  for (const { setting, keys, acl } of routes)
    for (const match of aclToMatches(acl, setting, order, imported))
      imported.addRoute({ ...match, listeners, ...keys }, setting);
}

function aclToMatches(
  acl: AclPattern[],
  origin: Origin,
  order: RuleOrder<Origin>,
  imported: ImportedConfig,
): Keys[] {
  const [hosts, shadowed, regexes]: [string[], string[], string[]] = [[], [], []];
  for (const { host, regex } of acl) {
    const shadowing = host && order.findShadowing(host);
    if (shadowing) {
      imported.mistake(origin, `${host} is never reached: ${shadowing.label} comes first`, "Swap them.");
      shadowed.push(host);
    } else if (host && order.addHost(host, origin)) hosts.push(host);
    else {
      order.addPattern(new Pattern("regex", regex), origin);
      regexes.push(regex);
    }
  }
  const disabled = toMatchKeys({ host: shadowed }).map((match) => ({ ...match, enabled: false }));
  return [...toMatchKeys({ host: hosts }), ...disabled, ...toMatchKeys({ regex: regexes })];
}

export function addDefaultRoute(listeners: string[] | undefined, translation: Translation): void {
  const { variables, imported } = translation;
  const setting = variables.get("SNI_DEFAULT");
  if (!setting) {
    imported.error({}, "SNI_DEFAULT is not set", "Set it to the host:port that takes unmatched names.");
    return;
  }
  imported.attempt(setting, () => {
    const [, server] = splitFields(setting, "host:port", translation);
    const keys = backendKeys(server, "SNI_DEFAULT_HEALTH", setting, translation);
    imported.addRoute({ default: true, listeners, ...keys }, setting);
  });
}

export function addTcpRoutes(translation: Translation): void {
  const { variables, ports, imported } = translation;
  for (const setting of variables.numbered("TCP_ROUTE")) {
    imported.attempt(setting, () => {
      const [listenPort, server] = splitFields(setting, "listenport:host:port", translation);
      const keys = backendKeys(server, `TCP_HEALTH_${setting.number}`, setting, translation);
      const listeners = ports.addListeners({ ...setting, text: listenPort }, "tcp", { protocol: "tcp" });
      // sni-router checks every backend, whereas by default we do not check a TCP route's only backend.
      if (keys.to) keys.health ??= true;
      if (listeners.length > 0) imported.addRoute({ listeners, ...keys }, setting);
    });
  }
}

export function addHttpRoutes(settings: Setting[], listeners: string[], translation: Translation): void {
  const { variables, imported } = translation;
  const seen = new Set<string>();
  for (const setting of settings) {
    imported.attempt(setting, () => {
      const [rawName, server] = splitFields(setting, "name:host:port", translation);
      const keys = readServerLine(server, setting, imported);
      const words = variables.splitWords(rawName);
      const acl = readAcl(words, "dom", setting, imported);
      const name = `${words.join(" ").toLowerCase().slice(0, MAX_NAME_LENGTH)}@http`;
      const duplicate = `${quote(rawName)} is never reached: an earlier route has the same name`;
      if (seen.has(name)) return imported.mistake(setting, duplicate);
      seen.add(name);
      if (acl.length === 0 || listeners.length === 0) return;
      if (acl.some(({ host }) => host === undefined))
        imported.differences.add(
          "As before, an HTTP route for a.com also takes x.a.com and a.com.org. For that name alone, write host: in place of regex:.",
        );
      const [match] = toMatchKeys({ regex: acl.map(({ regex }) => regex) });
      imported.addRoute({ name, ...match, listeners, ...keys, forwarded_for: keys.to && "append" }, setting);
    });
  }
}

/** Returns the field before the host, if any, and the words of the `server` line. Throws a ValueError. */
function splitFields(
  setting: Setting,
  form: "host:port" | "name:host:port" | "listenport:host:port",
  { variables, imported }: Translation,
): [first: string, server: string[]] {
  const fields = setting.text.split(":");
  const first = form === "host:port" ? "" : (fields.shift() as string);
  const [host, port, ...extra] = fields.map((field) => field.trim());
  if (!port || (form !== "host:port" && (first === "" || !host)))
    throw new ValueError(`${quote(setting.text)} lacks a field`, `Write ${form}.`);
  rejectIpv6Literal(host);
  if (extra.length > 0 && !port.includes("#")) imported.mistake(setting, `what follows ${form} is ignored`);
  return [first, variables.splitWords(`${host}:${port}`)];
}

function backendKeys(
  server: string[],
  healthVariable: string,
  origin: Origin,
  translation: Translation,
): Keys {
  const { variables, imported, sendsProxyHeader } = translation;
  const healthPath = variables.healthPath(healthVariable);
  if (healthPath)
    imported.differences.add("A health path changes only the probe. Traffic still passes through untouched.");
  return readServerLine(server, origin, imported, { sendsProxyHeader, healthPath });
}
