// The fields of the route form. In place of the four keys that say what a route matches, the form has a choice
// (`match`) and a text (`names`).

import type { Fields } from "../../config/edit/edit.ts";
import { SITE_PREFIX } from "../../model/constants.ts";
import { healthSchema } from "../../model/schema/health.ts";
import { normalizeKey } from "../../model/schema/normalize-key.ts";
import { routeSchema } from "../../model/schema/route.ts";
import { applyTexts, toTexts } from "./convert.ts";
import { defineFields, type FieldSpec, type FieldTexts, schemaFields } from "./field.ts";

const { host, glob, regex, default: defaultKey, ...otherKeys } = routeSchema.keys;

/** An empty `action` field means the default, which is to forward. */
const forwards = ({ action }: FieldTexts): boolean => !action;

/** Only sites make a list in `via`. A proxy's password may hold commas. */
const BETWEEN_SITES = /(?<=^site:.*)[\s,]+(?=site:)/i;

const KEY_FIELDS = [
  ...schemaFields(otherKeys, {
    shown: ["to", "listeners", "action", "name"],
    // This list only orders the form. A new key needs no entry here.
    next: [
      "enabled",
      "alpn",
      "allow",
      "deny",
      "balance",
      "via",
      "bandwidth",
      "proxy_protocol",
      "source",
      "forwarded_for",
      "requested_port",
      "allow_destinations",
    ],
    applies: ({ forwardOnly }, texts) => !forwardOnly || forwards(texts),
  }).map((field) => (field.key === "via" ? { ...field, separator: BETWEEN_SITES } : field)),
  ...schemaFields(healthSchema.keys, { applies: (_, texts) => forwards(texts) && texts.health !== "no" }).map(
    (field) => ({ ...field, key: `health.${field.key}` }),
  ),
];

/** The `names` field stands for one of these keys. */
const NAME_FIELDS = schemaFields({ host, glob, regex }).map((field) => {
  if (field.key !== "regex") return field;
  // A regex may hold commas.
  const help = "Regular expressions, with spaces between them. In a backend, $1 is the first group.";
  return { ...field, help, separator: /\s+/ };
});
const NARROW_DEFAULTS = defaultKey.type.choices?.filter((choice) => typeof choice === "string") ?? [];

/** Returns the key that the `names` field stands for, or undefined if the chosen kind of match has no names. */
export function namesKey({ match }: FieldTexts): string | undefined {
  return NAME_FIELDS.find(({ key }) => key === (match || "host"))?.key;
}

export const ROUTE_FIELDS = [
  ...defineFields({
    match: {
      blank: "host",
      choices: ["glob", "regex", "default", ...NARROW_DEFAULTS, "tcp"],
      help: "By host, glob or regex. default takes every other name, nameless the clients that send none, not_tls those that speak no TLS, and tcp all of a tcp listener.",
    },
    names: {
      help: (texts) => String(NAME_FIELDS.find(({ key }) => key === namesKey(texts))?.help ?? ""),
      applies: (texts) => namesKey(texts) !== undefined,
    },
  }),
  ...KEY_FIELDS,
];

/** If the file has sites, `via` follows `to` in the main part of the form, and offers them. */
export function routeFormFields(sites: string[]): FieldSpec[] {
  if (sites.length === 0) return ROUTE_FIELDS;
  const via: FieldSpec = {
    ...(ROUTE_FIELDS.find(({ key }) => key === "via") as FieldSpec),
    more: false,
    blank: "direct (→ chooses a site)",
    suggestions: sites.map((site) => SITE_PREFIX + site),
    help: "→ steps through the sites. You can also type several of them, or a proxy such as socks5://proxy:1080.",
  };
  const others = ROUTE_FIELDS.filter(({ key }) => key !== "via");
  return others.flatMap((field) => (field.key === "to" ? [field, via] : [field]));
}

export function routeTexts(fields: Fields): FieldTexts {
  const names = toTexts(NAME_FIELDS, fields);
  const nameKey = Object.keys(names).find((key) => names[key]);
  const narrowDefault = NARROW_DEFAULTS.find((word) => word === normalizeKey(String(fields.default)));
  const withoutNames = narrowDefault ?? (fields.default ? "default" : "tcp");
  const match = nameKey ?? (Object.keys(fields).length === 0 ? "host" : withoutNames);
  return {
    ...toTexts(KEY_FIELDS, fields),
    match: match === "host" ? "" : match,
    names: names[nameKey ?? ""] ?? "",
  };
}

/** Applies the texts of the form to a route's keys. `name` comes first, and then a new `default`. */
export function routeFields(original: Fields, texts: FieldTexts): Fields {
  const names = { [namesKey(texts) ?? ""]: texts.names ?? "" };
  const match: Fields = {};
  const kept = { ...original };
  if (texts.match !== routeTexts(original).match) {
    delete kept.default;
    if (texts.match === "default") match.default = true;
    if (texts.match && NARROW_DEFAULTS.includes(texts.match)) match.default = texts.match;
  }
  const { name, ...rest } = applyTexts(
    [...NAME_FIELDS, ...KEY_FIELDS],
    { ...match, ...kept },
    { ...texts, ...names },
  );
  return name === undefined ? rest : { name, ...rest };
}
