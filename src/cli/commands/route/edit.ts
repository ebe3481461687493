import type { Edit, Fields, Value } from "../../../config/edit/edit.ts";
import { reviewRoute } from "../../../config/edit/review.ts";
import { fieldsOf, type Snapshot } from "../../../config/edit/snapshot.ts";
import { findShadows } from "../../../config/shadows.ts";
import type { Route } from "../../../model/config.ts";
import { quote } from "../../../model/problem.ts";
import { OPTION_KEYS, routeSchema } from "../../../model/schema/route.ts";
import { camelCase } from "../../../model/schema/section.ts";
import { hasSitePrefix } from "../../../model/values/site.ts";
import { describeMatch } from "../../../routing/describe-match.ts";
import { describeVia, formatBackend } from "../../../routing/destination.ts";
import { UserError } from "../../../text/user-error.ts";
import { saveAndReload } from "../../shared/file-editor.ts";
import type { GlobalOptions } from "../../shared/router-address.ts";
import { meansDefaultRoute, normalizeHost, type RouteSelector, selectRoute } from "./select-route.ts";

/** Commander adds the options for OPTION_KEYS, in camelCase. */
type RouteOptions = GlobalOptions & RouteSelector & Record<string, string | string[] | undefined>;

export function routeAddCommand(host: string, to: string[], options: RouteOptions): Promise<void> {
  const match: Fields = meansDefaultRoute(host) ? { default: true } : { host: toOneOrList([host]) };
  const scope = { alpn: options.alpn ?? null, listeners: options.listener ?? null };
  const fields = withOptions({ ...match, ...scope }, to, options);
  return saveAndReload(options, (file, path) => {
    const { route } = reviewRoute(file.config, path, fields);
    if (route) refuseDuplicate(route, file.config.routes);
    return { edit: { op: "add_route", fields }, summary: `Added ${describeRoute(route)}` };
  });
}

export function routeSetCommand(host: string, to: string[], options: RouteOptions): Promise<void> {
  return saveAndReload(options, (file, path) => {
    const { name, action } = selectRoute(file.config, host, options);
    const subject = { kind: "route", name } as const;
    const fields = withOptions(fieldsOf(file, subject), to, options);
    if (action !== "forward") fields.action = null;
    const { route } = reviewRoute(file.config, path, fields, name);
    return { edit: { op: "change", subject, fields }, summary: `Set ${describeRoute(route)}` };
  });
}

export function routeRemoveCommand(host: string, options: RouteOptions): Promise<void> {
  return saveAndReload(options, (file) => planRemoval(file, selectRoute(file.config, host, options), host));
}

/** Removes only the typed host if the route has others, and otherwise the whole route. */
function planRemoval(file: Snapshot, route: Route, typed: string): { edit: Edit; summary: string } {
  const subject = { kind: "route", name: route.name } as const;
  const fields = fieldsOf(file, subject);
  const written = [fields.host ?? []].flat().map(String);
  const others = written.filter((host) => normalizeHost(host) !== normalizeHost(typed));
  if (others.length === 0 || others.length === written.length)
    return { edit: { op: "remove", subject }, summary: `Removed ${describeRoute(route)}` };
  return {
    edit: { op: "change", subject, fields: { ...fields, host: others } },
    summary: `Removed ${normalizeHost(typed)}; its route keeps ${others.join(", ")}`,
  };
}

/** A new route would never be reached if an earlier one takes the same clients. */
function refuseDuplicate(route: Route, routes: readonly Route[]): void {
  const duplicate = findShadows([...routes, route]).find((shadow) => shadow.route === route);
  if (duplicate)
    throw new UserError(
      `${quote(duplicate.subject ?? "default")} already has a route on listener ${quote(duplicate.listener)} (line ${duplicate.by.line}). Change it with route set.`,
    );
}

function withOptions(base: Fields, to: string[], options: RouteOptions): Fields {
  const fields: Fields = { ...base, to: toOneOrList(to) };
  for (const name of OPTION_KEYS) {
    const value = options[camelCase(name)];
    if (value !== undefined)
      fields[name] = value === "off" && routeSchema.keys[name].type.choices ? null : value;
  }
  if (Array.isArray(options.via)) fields.via = toVia(options.via);
  return fields;
}

/** `off` removes the key. Only sites are split at commas, since a proxy's password may hold one. */
function toVia(words: string[]): Value {
  if (words.every(hasSitePrefix)) return toOneOrList(words);
  if (words.length > 1) return words;
  return words[0] === "off" ? null : (words[0] as string);
}

/** Splits the words at commas. A single item is written without a list. */
function toOneOrList(words: string[]): string | string[] {
  const parts = words.flatMap((word) => (/^unix:/i.test(word) ? word : word.split(",")));
  const items = parts.map((part) => part.trim());
  return items.length === 1 ? (items[0] as string) : items;
}

function describeRoute(route: Route | undefined): string {
  if (!route) return "the route";
  const target = route.backends.map(formatBackend).join(", ") || route.action;
  const via = describeVia(route);
  return `${describeMatch(route.match)} -> ${target}${via ? ` via ${via}` : ""}${route.enabled ? "" : " (disabled)"}`;
}
