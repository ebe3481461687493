import type { Edit, Fields } from "../config/edit/edit.ts";
import { reviewRoute } from "../config/edit/review.ts";
import { fieldsOf, type Snapshot } from "../config/edit/snapshot.ts";
import { findShadows } from "../config/shadows.ts";
import type { Route } from "../model/config.ts";
import { quote } from "../model/problem.ts";
import { formatBackend } from "../routing/destination.ts";
import { describeMatch } from "../routing/match.ts";
import { UserError } from "../text/user-error.ts";
import type { CommonOptions } from "./options.ts";
import { type Choice, chooseRoute, isDefault, normalizeHost } from "./route-choice.ts";
import { saveAndReload } from "./route-save.ts";

interface RouteOptions extends CommonOptions, Choice {
  balance?: string;
  proxyProtocol?: string;
  allow?: string[];
  name?: string;
}

export function addRoute(host: string, to: string[], options: RouteOptions): Promise<void> {
  const match: Fields = isDefault(host) ? { default: true } : { host: oneOrList(splitCommas([host])) };
  const fields = withFlags(
    { ...match, alpn: options.alpn ?? null, listeners: options.listener ?? null },
    to,
    options,
  );
  return saveAndReload(options, (file, path) => {
    const { route } = reviewRoute(file.config, path, fields);
    if (route) refuseTwin(route, file.config.routes);
    return { edit: { op: "add_route", fields }, summary: `Added ${describe(route)}` };
  });
}

export function setRoute(host: string, to: string[], options: RouteOptions): Promise<void> {
  return saveAndReload(options, (file, path) => {
    const { name, action } = chooseRoute(file.config, host, options);
    const subject = { kind: "route", name } as const;
    const fields = withFlags(fieldsOf(file, subject), to, options);
    if (action !== "forward") fields.action = null;
    const { route } = reviewRoute(file.config, path, fields, name);
    return { edit: { op: "change", subject, fields }, summary: `Set ${describe(route)}` };
  });
}

export function removeRoute(host: string, options: RouteOptions): Promise<void> {
  return saveAndReload(options, (file) => planRemoval(file, chooseRoute(file.config, host, options), host));
}

function planRemoval(file: Snapshot, route: Route, typed: string): { edit: Edit; summary: string } {
  const subject = { kind: "route", name: route.name } as const;
  const fields = fieldsOf(file, subject);
  const written = [fields.host ?? []].flat().map(String);
  const others = written.filter((host) => normalizeHost(host) !== normalizeHost(typed));
  if (others.length === 0 || others.length === written.length)
    return { edit: { op: "remove", subject }, summary: `Removed ${describe(route)}` };
  return {
    edit: { op: "change", subject, fields: { ...fields, host: others } },
    summary: `Removed ${normalizeHost(typed)}; its route keeps ${others.join(", ")}`,
  };
}

/** A second route for the same clients would never be reached. */
function refuseTwin(route: Route, routes: readonly Route[]): void {
  const twin = findShadows([...routes, route]).find((shadow) => shadow.route === route);
  if (twin)
    throw new UserError(
      `${quote(twin.subject ?? "default")} already has a route on listener ${quote(twin.listener)} (line ${twin.by.line}). Change it with route set.`,
    );
}

function withFlags(
  base: Fields,
  to: string[],
  { balance, proxyProtocol, allow, name }: RouteOptions,
): Fields {
  const fields: Fields = { ...base, to: oneOrList(splitCommas(to)) };
  if (balance) fields.balance = balance;
  if (proxyProtocol) fields.proxy_protocol = proxyProtocol === "off" ? null : proxyProtocol;
  if (allow) fields.allow = allow;
  if (name !== undefined) fields.name = name;
  return fields;
}

function splitCommas(words: string[]): string[] {
  return words.flatMap((word) => (/^unix:/i.test(word) ? word : word.split(","))).map((word) => word.trim());
}

function oneOrList(items: string[]): string | string[] {
  return items.length === 1 ? (items[0] as string) : items;
}

function describe(route: Route | undefined): string {
  if (!route) return "the route";
  const target = route.backends.map(formatBackend).join(", ") || route.action;
  return `${describeMatch(route.match)} -> ${target}${route.enabled ? "" : " (disabled)"}`;
}
