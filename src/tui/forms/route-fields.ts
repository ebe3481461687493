// The fields of the route form. Four keys say what a route matches; the form has one choice and one text.
import type { Fields } from "../../config/edit/edit.ts";
import { applyTexts, toTexts } from "./convert.ts";
import { COMMAS, defineFields, FLAG, type Texts } from "./field.ts";

const NAME_KEYS = ["host", "glob", "regex"];
const NARROW_DEFAULTS = ["nameless", "not_tls"];
const NAMES_HELP: Texts = {
  host: "One or more names, such as app.example.com or *.example.com.",
  glob: "Patterns such as api-*.example.com. In a backend, $1 is what the first * matched.",
  regex: "Regular expressions, with spaces between them. In a backend, $1 is the first group.",
};

const forwards = ({ action }: Texts): boolean => !action;
const probes = (texts: Texts): boolean => forwards(texts) && texts.health !== "no";

/** The key that holds the names, for the kinds of route that have any. */
export function namesKey({ match }: Texts): string | undefined {
  return NAME_KEYS.find((key) => key === (match || "host"));
}

const MATCH = defineFields({
  match: {
    blank: "host",
    choices: ["glob", "regex", "default", "nameless", "not_tls", "tcp"],
    help: "By host, glob or regex. default takes every other name, nameless the clients that send none, not_tls those that speak no TLS, and tcp all of a tcp listener.",
  },
  names: {
    help: (texts) => NAMES_HELP[namesKey(texts) ?? ""] ?? "",
    applies: (texts) => namesKey(texts) !== undefined,
  },
});

const USUAL = {
  to: {
    label: "Backends",
    separator: COMMAS,
    applies: forwards,
    help: "One or more, such as 10.0.0.5:443, app.internal:8443, unix:/run/app.sock, or a port on this host.",
  },
  listeners: {
    blank: "every tls listener",
    separator: COMMAS,
    help: "The listeners that it serves, by name.",
  },
  action: {
    blank: "forward",
    choices: ["block", "drop"],
    help: "block refuses the client at once. drop leaves it waiting, with no answer.",
  },
  name: {
    label: "Route name",
    blank: "after what it matches",
    help: "What logs, metrics and this screen call it.",
  },
};

export const ACCESS = {
  allow: { blank: "everyone", separator: COMMAS, help: "Only these clients, such as 10.0.0.0/8." },
  deny: { blank: "no one", separator: COMMAS, help: "Not these clients, such as 192.0.2.0/24." },
};

const ADMITTING = {
  enabled: { blank: "yes", choices: ["no"], help: "A disabled route stays in the file, and takes nothing." },
  alpn: {
    label: "ALPN",
    blank: "any",
    separator: COMMAS,
    help: "Only clients that offer one of these, such as h2 or acme-tls/1.",
  },
  ...ACCESS,
};

const FORWARDING = {
  balance: {
    blank: "round_robin",
    choices: ["least_connections", "failover", "client_hash"],
    help: "How one of several backends is chosen.",
  },
  via: {
    blank: "direct",
    help: "A proxy on the way, such as socks5://proxy:1080. It may have a user and a password.",
  },
  bandwidth: { blank: "no limit", help: "Such as 5MB for bytes a second, or 40Mbit for bits." },
  proxy_protocol: {
    label: "PROXY header",
    blank: "none",
    choices: ["v1", "v2"],
    help: "Tells the backend the client's address. The backend must expect it.",
  },
  source: { blank: "automatic", help: "The local IP to dial from, or client to use the client's own." },
  forwarded_for: {
    blank: "no",
    choices: ["yes", "append"],
    help: "Sets X-Forwarded-For, on http listeners.",
  },
  requested_port: { ...FLAG, help: "Dials the port that the HTTP request names." },
  allow_destinations: {
    label: "Destinations",
    blank: "public addresses",
    separator: COMMAS,
    help: "Private ranges that a backend made from the client's name may be in.",
  },
  default_if_unresolved: {
    ...FLAG,
    label: "Fall to default",
    help: "Tries the default route when the backend's name does not resolve.",
  },
  health: {
    label: "Health checks",
    blank: "automatic",
    choices: ["yes", "no"],
    help: "Probes the backends, and passes over those that are down. Unless this is yes, a lone tcp or not_tls backend is judged by real dials.",
  },
};

const PROBING = {
  "health.interval": { label: "Probe interval", blank: "2s", help: "The time between probes." },
  "health.timeout": { label: "Probe timeout", blank: "2s", help: "How long a probe may take." },
  "health.fall": { label: "Down after", blank: "3", help: "Failed probes in a row." },
  "health.rise": { label: "Up after", blank: "2", help: "Good probes in a row." },
  "health.port": { label: "Probe port", blank: "the backend's", help: "Another port to probe." },
  "health.path": { label: "Probe path", blank: "no request", help: "A path to request, such as /healthz." },
  "health.scheme": {
    label: "Probe scheme",
    blank: "automatic",
    choices: ["http", "https"],
    help: "How the path is requested.",
  },
  "health.host": { label: "Probe host", blank: "the route's", help: "The name that the request is for." },
};

/** Those that are keys of the file. */
const KEYS = [
  ...defineFields(USUAL),
  ...defineFields(ADMITTING, { more: true }),
  ...defineFields(FORWARDING, { more: true, applies: forwards }),
  ...defineFields(PROBING, { more: true, applies: probes }),
];
const NAMES = defineFields({ host: {}, glob: {}, regex: { separator: /\s+/ } }, { separator: COMMAS });

export const ROUTE_FIELDS = [...MATCH, ...KEYS];

export function routeTexts(fields: Fields): Texts {
  const names = toTexts(NAMES, fields);
  const named = NAME_KEYS.find((key) => names[key]);
  const only = NARROW_DEFAULTS.find(
    (word) => word === String(fields.default).toLowerCase().replace("-", "_"),
  );
  const unnamed = only ?? (fields.default ? "default" : "tcp");
  const match = named ?? (Object.keys(fields).length === 0 ? "host" : unnamed);
  return { ...toTexts(KEYS, fields), match: match === "host" ? "" : match, names: names[named ?? ""] ?? "" };
}

export function routeFields(original: Fields, texts: Texts): Fields {
  const names = { [namesKey(texts) ?? ""]: texts.names ?? "" };
  const match: Fields = {};
  const kept = { ...original };
  if (texts.match !== routeTexts(original).match) {
    delete kept.default;
    if (texts.match === "default") match.default = true;
    if (texts.match && NARROW_DEFAULTS.includes(texts.match)) match.default = texts.match;
  }
  const { name, ...rest } = applyTexts([...NAMES, ...KEYS], { ...match, ...kept }, { ...texts, ...names });
  return name === undefined ? rest : { name, ...rest };
}
