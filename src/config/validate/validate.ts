import type * as z from "zod/mini";
import { type Finding, type Path, quote, suggest } from "../../model/problem.ts";
import type { IssueParams } from "../../model/schema/fields.ts";
import { type FileKeys, fileSchema, listenerSchema, routeSchema } from "../../model/schema/file.ts";
import { nearest } from "../../text/nearest.ts";
import { isRecord } from "../../util/is-record.ts";
import { findDoubtfulAddresses } from "./doubts.ts";
import { showRouteForm } from "./route-form.ts";

/** A listener or route with a bad value is undefined, so that the others can still be checked. */
export type ValidKeys = Omit<FileKeys, "listeners" | "routes"> & {
  listeners?: Record<string, z.output<typeof listenerSchema> | undefined>;
  routes?: (z.output<typeof routeSchema> | undefined)[];
};

/** What other proxies call our keys. */
const SYNONYMS = new Map(
  Object.entries({
    to: ["backend", "backends", "target", "upstream", "destination", "address"],
    host: ["domain", "domains", "hostname", "sni", "server_name"],
    listen: ["port", "bind"],
    listeners: ["listen"],
  }),
);

export function validate(data: Record<string, unknown>, findings: Finding[]): ValidKeys {
  for (const finding of findDoubtfulAddresses(data)) findings.push(finding);
  const result = fileSchema.safeParse(data, { reportInput: true });
  if (result.success) return result.data;
  for (const issue of result.error.issues) describe(issue, [], findings);

  const { listeners, routes } = data;
  if (listeners !== undefined && !isRecord(listeners)) return {};
  const entries = Object.entries(listeners ?? {}).map(([name, keys]) => [
    name,
    listenerSchema.safeParse(keys).data,
  ]);
  // Sections that are sound by themselves are still checked against the rest.
  const sound = Object.entries(data).map(([key, value]) =>
    key === "listeners" || key === "routes" ? undefined : fileSchema.safeParse({ [key]: value }).data,
  );
  return {
    ...Object.assign({}, ...sound),
    listeners: listeners && Object.fromEntries(entries),
    routes: Array.isArray(routes) ? routes.map((keys) => routeSchema.safeParse(keys).data) : [],
  };
}

function describe(issue: z.core.$ZodIssue, parent: Path, findings: Finding[]): void {
  const path = [...parent, ...issue.path];
  if (issue.code === "invalid_union") {
    const isLongForm = typeof issue.input === "object" && issue.input !== null;
    for (const inner of issue.errors[isLongForm ? 1 : 0] ?? []) describe(inner, path, findings);
    return;
  }
  const params = issue.code === "custom" ? (issue.params as IssueParams) : undefined;
  if (params && "error" in params) {
    findings.push({ severity: "error", path, message: params.error.message, fix: params.error.fix });
  } else if (params && "knownKeys" in params) {
    const key = String(path.at(-1));
    findings.push({
      severity: "error",
      path,
      atKey: true,
      ...(path[0] === "routes" && path.length === 3 && /^[^:]+\.[^:]+$/.test(key) && issue.input !== null
        ? {
            message: "a route's name goes after host:, not in place of a key",
            fix: showRouteForm(key, issue.input),
          }
        : describeKey(key, issue.input, params.knownKeys)),
    });
  } else {
    const expected = issue.code === "invalid_type" ? issue.expected : "scalar";
    findings.push({ severity: "error", path, ...describeShape(path, issue.input, expected) });
  }
}

function describeKey(key: string, value: unknown, knownKeys: string[]): { message: string; fix: string } {
  const meant = knownKeys.find((known) => SYNONYMS.get(known)?.includes(key)) ?? key;
  // It may be the rest of a password that a comma has cut in two.
  if (value === null && nearest(meant.replace(/:.*/s, ""), knownKeys) === undefined) {
    return {
      message: "this is neither a known key nor part of a value",
      fix: "Write key: value, and quote a value that holds a comma, or write several as [a, b].",
    };
  }
  return {
    message: `unknown key ${quote(key.replace(/:.*/s, ":..."))}`,
    fix: key.includes(":") ? "Put a space after the colon." : suggest(meant, knownKeys),
  };
}

function describeShape(path: Path, input: unknown, expected: string): { message: string; fix: string } {
  const key = String(path.findLast((step) => typeof step === "string"));
  const subject = typeof path.at(-1) === "number" ? `an item of ${key}` : key;
  if (input === null || (typeof input === "string" && input.trim() === "")) {
    return {
      message: `${subject} has no value`,
      fix:
        subject === "routes"
          ? "Add a route, or write routes: [] for none."
          : "Give it one, or remove the line.",
    };
  }
  if (expected === "scalar")
    return {
      message: `${subject} must be a single value`,
      fix: "Write just one, in quotes if it holds brackets or a colon before a space.",
    };
  if (subject === "routes" && isRecord(input)) {
    const [[first = "", value] = []] = Object.entries(input);
    const lacksOnlyDash = "to" in input || "host" in input;
    return {
      message: "routes must be a list",
      fix: lacksOnlyDash ? showRouteForm("", input) : showRouteForm(first, value),
    };
  }
  if (expected === "array")
    return {
      message: `${subject} must be a list`,
      fix: "Start each item with a dash and a space, and quote a value that ends in a colon.",
    };
  return {
    message: `${subject} must be a group of keys`,
    fix: "Write key: value on indented lines, with a space after each colon and no dash before the keys.",
  };
}
