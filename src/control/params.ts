// The parameters of each control method. Each schema's error message completes the sentence "it must be …".
import * as z from "zod/mini";
import type { Fields } from "../config/edit/edit.ts";
import { TOTAL_HISTORY_SECONDS } from "../telemetry/traffic/rate-meter.ts";
import { isRecord } from "../util/is-record.ts";
import type { Method, MethodParams } from "./messages.ts";

/** The file has the same limit. It keeps recursion over the fields from overflowing the stack. */
const MAX_FIELDS_DEPTH = 32;
const DIGITS = /^\d+$/;
const EDIT_OPS = [
  "add_route",
  "add_listener",
  "change",
  "remove",
  "deny",
  "add_site",
  "remove_site",
  "set_router",
  "revert",
];

const text = z.string("a string");

/** Names and filters may be all digits, so a script may send them as numbers. */
const textOrNumber = z.pipe(z.union([text, z.number()], "a string"), z.transform(String));

/** Scripts may also send 1, 0 or "true". "false" is refused: older routers take it as true. */
const flag = z.pipe(
  z.literal([true, false, 1, 0, "true"], "true or false"),
  z.transform((value): boolean => Boolean(value)),
);

/** Accepts a string of digits too, and rounds a fraction down. */
const count = z.pipe(
  z.custom<number | string>(
    (value) => (typeof value === "number" ? value >= 0 : typeof value === "string" && DIGITS.test(value)),
    "a number, 0 or more",
  ),
  z.transform((value): number => Math.min(Math.floor(Number(value)), Number.MAX_SAFE_INTEGER)),
);

/** Null means no limit, since that is what JSON makes of Infinity. */
const limit = withDefault(count, Number.MAX_SAFE_INTEGER);

/** The keys and values are checked later, by the file's schema. */
const fields = z
  .custom<Fields>(isRecord, "an object")
  .check(z.refine((value) => fitsDepth(value, MAX_FIELDS_DEPTH), `nested at most ${MAX_FIELDS_DEPTH} deep`));

const subject = object({ kind: oneOf(["route", "listener"]), name: text });
const patch = object({ at: count, before: text, remove: text, insert: text, after: text });

const edit = z.discriminatedUnion(
  "op",
  [
    object({ op: z.literal("add_route"), fields }),
    object({ op: z.literal("add_listener"), name: textOrNumber, fields }),
    object({
      op: z.literal("change"),
      subject,
      fields,
      rename: optional(textOrNumber),
      expected: optional(fields),
    }),
    object({ op: z.literal("remove"), subject, expected: optional(fields) }),
    object({ op: z.literal("deny"), address: text, denied: flag }),
    object({ op: z.literal("add_site"), name: textOrNumber, key: text, address: text }),
    object({ op: z.literal("remove_site"), name: textOrNumber }),
    object({ op: z.literal("set_router"), name: textOrNumber, fields, withoutListeners: optional(flag) }),
    object({
      op: z.literal("revert"),
      patches: z.array(patch, "a list"),
      encoding: optional(oneOf(["utf-8", "utf-16le", "utf-16be", "latin1"])),
    }),
  ],
  { error: ({ input }) => (isRecord(input) ? `one of ${EDIT_OPS.join(", ")}` : "an object") },
);

const asList = z.transform((item: string): string[] => [item]);
const protocols = z.union([z.array(text), z.pipe(text, asList)], "a list of strings");

/** A method without parameters ignores any that it is sent. */
const none = z.transform((): undefined => undefined);

const schemas = {
  status: none,
  history: object({ seconds: withDefault(count, TOTAL_HISTORY_SECONDS) }),
  span_history: object({ span: oneOf(["minutes", "hour", "day"]), route: optional(text) }),
  hits: object({ limit }),
  routes: query(["order", "name", "hits", "active", "rate", "errors", "blocked"]),
  route: object({ name: text }),
  backends: query(["address", "state", "active", "rate", "latency", "expiry"]),
  connections: query(["age", "bytes", "rate", "client", "name", "backend"]),
  clients: query(["connections", "new", "active", "rate", "refused", "blocked"]),
  unmatched: query(["count", "name", "last_seen"]),
  events: query(["time"]),
  dns_queries: query(["time"]),
  doctor: none,
  explain: object({
    name: text,
    listener: optional(text),
    alpn: optional(protocols),
    from: optional(text),
    not_tls: optional(flag),
  }),
  fields: subject,
  review_route: object({ fields, replacing: optional(text) }),
  try_route: object({ fields }),
  edit,
  add_site: object({ name: textOrNumber, address: text }),
  drain_backend: object({ address: text, drained: flag }),
  close_connection: object({ id: z.number("a number") }),
  close_client: object({ address: text }),
  reload: none,
  upgrade: object({ binary: optional(text), force: optional(flag) }),
  stop: object({ now: optional(flag) }),
} satisfies Record<Method, z.ZodMiniType>;

/** Makes optional fields required. Otherwise a schema that lacked one would still match the type. */
type Complete<T> = T extends Fields ? (string extends keyof T ? T : EveryField<T>) : EveryField<T>;
type EveryField<T> = T extends object ? { [K in keyof T]-?: Complete<Exclude<T[K], undefined>> } : T;
type Same<A, B> = [A, Complete<A>, B, Complete<B>] extends [B, Complete<B>, A, Complete<A>] ? true : false;

/** This fails to compile, naming the method, unless each schema yields exactly its type in `Methods`. */
export const PARAMS: {
  [M in Method]: Same<z.output<(typeof schemas)[M]>, MethodParams<M>> extends true
    ? z.ZodMiniType<MethodParams<M>>
    : never;
} = schemas;

/** Unknown fields are dropped, so that a newer client can talk to an older router. */
function object<Shape extends z.core.$ZodLooseShape>(shape: Shape) {
  return z.object(shape, "an object");
}

function oneOf<const Choice extends string>(choices: Choice[]) {
  return z.enum(choices, `one of ${choices.join(", ")}`);
}

/** Treats null as a missing value. */
function optional<T>(schema: z.ZodMiniType<T>) {
  return z.optional(withDefault<T | undefined>(schema, undefined));
}

function withDefault<T>(schema: z.ZodMiniType<T>, fallback: T) {
  return z.pipe(
    z.nullish(schema),
    z.transform((value): T => value ?? fallback),
  );
}

/** The first order is the default. */
function query<const Sort extends string>(orders: [Sort, ...Sort[]]) {
  return object({
    filter: optional(textOrNumber),
    sort: withDefault<Sort>(oneOf(orders), orders[0]),
    descending: optional(flag),
    offset: withDefault(count, 0),
    limit,
    anchor: optional(text),
  });
}

function fitsDepth(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return true;
  return depth > 0 && Object.values(value).every((item) => fitsDepth(item, depth - 1));
}
