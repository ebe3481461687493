import {
  addFinding,
  type Finding,
  type KeyPath,
  quote,
  suggestChoice,
  type Wording,
} from "../../model/problem.ts";
import { type FileKeys, fileSchema } from "../../model/schema/file.ts";
import type { ValueIssue } from "../../model/schema/value-type.ts";
import { readBackend } from "../../model/values/backend.ts";
import { readRouteHost } from "../../model/values/host.ts";
import { catchValueError, ValueError } from "../../model/values/value-error.ts";
import { closestMatch } from "../../text/closest-match.ts";
import { isRecord } from "../../util/is-record.ts";

/** What other proxies call some of our keys. */
const SYNONYMS = new Map(
  Object.entries({
    to: ["backend", "backends", "target", "upstream", "destination", "address"],
    host: ["domain", "domains", "hostname", "sni", "server_name"],
    listen: ["port", "bind"],
    listeners: ["listen"],
  }),
);

const SAMPLE_HOST = "app.example.com";
const SAMPLE_BACKEND = "192.168.1.10:443";

/**
 * Reads each value against the schema, and adds what is wrong to `findings`. A section, listener or route that has
 * an error is left without a value, so that the others can still be built and checked.
 */
export function validateKeys(data: Record<string, unknown>, findings: Finding[]): FileKeys {
  const keys = fileSchema.read(data, [], (path, input, issue) =>
    addFinding(findings, toFinding(path, input, issue)),
  );
  // If the listeners are unreadable, the rest would be checked against the implicit listener by mistake.
  return keys && (keys.listeners || data.listeners === undefined) ? keys : {};
}

function toFinding(path: KeyPath, input: unknown, issue: ValueIssue): Finding {
  if ("message" in issue) return { path, ...issue };
  if ("expected" in issue)
    return { severity: "error", path, ...describeWrongShape(path, input, issue.expected) };
  return { severity: "error", path, atKey: true, ...describeUnknownKey(path, input, issue.knownKeys) };
}

function describeUnknownKey(path: KeyPath, value: unknown, knownKeys: string[]): Wording {
  const key = String(path.at(-1));
  const isRouteKey = path[0] === "routes" && path.length === 3;
  if (isRouteKey && /^[^:]+\.[^:]+$/.test(key) && value !== null)
    return {
      message: "a route's name goes after host:, not in place of a key",
      fix: suggestRouteSyntax(key, value),
    };
  const meant = knownKeys.find((known) => SYNONYMS.get(known)?.includes(key)) ?? key;
  // The key is not quoted here, since it may be the rest of a password that a comma has cut in two.
  if (value === null && closestMatch(meant.replace(/:.*/s, ""), knownKeys) === undefined) {
    return {
      message: "this is neither a known key nor part of a value",
      fix: "Write key: value, and quote a value that holds a comma, or write several as [a, b].",
    };
  }
  return {
    message: `unknown key ${quote(key.replace(/:.*/s, ":..."))}`,
    fix: key.includes(":") ? "Put a space after the colon." : suggestChoice(meant, knownKeys),
  };
}

function describeWrongShape(path: KeyPath, input: unknown, expected: string): Wording {
  const key = String(path.findLast((step) => typeof step === "string"));
  const subject = typeof path.at(-1) === "number" ? `an item of ${key}` : key;
  if (input === null || (typeof input === "string" && input.trim() === "")) {
    const fix =
      subject === "routes"
        ? "Add a route, or write routes: [] for none."
        : "Give it one, or remove the line.";
    return { message: `${subject} has no value`, fix };
  }
  if (expected === "scalar")
    return {
      message: `${subject} must be a single value`,
      fix: "Write just one, in quotes if it holds brackets or a colon before a space.",
    };
  if (subject === "routes" && isRecord(input)) {
    const [[first = "", value] = []] = Object.entries(input);
    const lacksOnlyDash = "to" in input || "host" in input;
    const fix = lacksOnlyDash ? suggestRouteSyntax("", input) : suggestRouteSyntax(first, value);
    return { message: "routes must be a list", fix };
  }
  if (expected === "list")
    return {
      message: `${subject} must be a list`,
      fix: "Start each item with a dash and a space, and quote a value that ends in a colon.",
    };
  return {
    message: `${subject} must be a group of keys`,
    fix: "Write key: value on indented lines, with a space after each colon and no dash before the keys.",
  };
}

/**
 * Returns the fix for a route written as `name: backend`, as other proxies have it. The fix repeats only a valid
 * host and valid backends, so it cannot leak a secret.
 */
function suggestRouteSyntax(key: string, value: unknown): string {
  // normalizeKey has turned each - into _, which is far less common in a host name.
  const name = key.replaceAll("_", "-");
  const keys = isRecord(value) ? value : {};
  const host = [keys.host, name.includes(".") && name].find((text) => isValid(readRouteHost, text));
  const to = [isRecord(value) ? keys.to : value].flat().filter((text) => isValid(readBackend, text));
  const backends = (to.length > 0 ? to : [SAMPLE_BACKEND]).map(asYaml).join(", ");
  const match = key === "default" ? "default: true" : `host: ${asYaml(host ?? SAMPLE_HOST)}`;
  return `Start each route with a dash, and name its keys: - { ${match}, to: ${to.length > 1 ? `[${backends}]` : backends} }`;
}

function isValid(read: (text: string) => unknown, text: unknown): boolean {
  return typeof text === "string" && !(catchValueError(() => read(text)) instanceof ValueError);
}

function asYaml(text: unknown): string {
  return /^\w[\w.:/-]*$/.test(String(text)) ? String(text) : JSON.stringify(text);
}
