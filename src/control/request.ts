import * as z from "zod/mini";
import { quote } from "../model/problem.ts";
import { printable } from "../text/printable.ts";
import { ignoreErrors } from "../util/ignore-errors.ts";
import { type Method, type MethodParams, NO_ID, type RequestId } from "./messages.ts";
import { PARAMS } from "./params.ts";

const MAX_SHOWN_METHOD = 80;

/** A valid request has the defaults of its parameters filled in. */
export type ParsedRequest<M extends Method = Method> =
  { id: RequestId; method: M; params: MethodParams<M> } | { id: RequestId; error: string };

const withId = z.looseObject(
  { id: z.nullish(z.union([z.number(), z.string(), z.boolean()], "a number or a string")) },
  "an object",
);
const withMethod = z.object({ method: z.string("a string") });

export function parseRequest(line: string): ParsedRequest {
  const request = ignoreErrors((): unknown => JSON.parse(line));
  if (request === undefined) {
    return { id: NO_ID, error: 'the request must be one line of JSON, such as {"id":1,"method":"status"}' };
  }
  const envelope = withId.safeParse(request);
  if (!envelope.success) return { id: NO_ID, error: describeIssue(envelope.error, request, "the request") };
  const { id } = envelope.data;

  const named = withMethod.safeParse(request);
  if (!named.success) return { id, error: describeIssue(named.error, request, "the request") };
  const { method } = named.data;
  if (!isMethod(method))
    return { id, error: `this router has no method ${printable(method, MAX_SHOWN_METHOD)}` };

  const sent = isAbsent(envelope.data.params) ? {} : envelope.data.params;
  const params = PARAMS[method].safeParse(sent);
  if (!params.success) return { id, error: `${method}: ${describeIssue(params.error, sent, "params")}` };
  return { id, method, params: params.data };
}

function isMethod(name: string): name is Method {
  return Object.hasOwn(PARAMS, name);
}

/** JSON-RPC clients send an empty list for no parameters. */
function isAbsent(params: unknown): boolean {
  return params === undefined || params === null || (Array.isArray(params) && params.length === 0);
}

/** Describes the first issue only. `inputName` stands for the field if the whole input is at fault. */
function describeIssue({ issues }: z.core.$ZodError, input: unknown, inputName: string): string {
  const { path, message } = issues[0] as z.core.$ZodIssue;
  const field = z.core.toDotPath(path) || inputName;
  const value = path.reduce((parent, key) => (parent as Record<PropertyKey, unknown>)[key], input);
  if (value === undefined) return `${field} is missing; it must be ${message}`;
  // Lists and objects are not repeated, since they may be large.
  if (typeof value === "object" && value !== null) return `${field} must be ${message}`;
  return `${field} must be ${message}, not ${typeof value === "string" ? quote(value) : value}`;
}
