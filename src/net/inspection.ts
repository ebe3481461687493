// The few cases in which the router reads on after it has chosen a backend.
import type { CloseReason } from "../protocol/close-reason.ts";
import { parseProxyHeader } from "../protocol/proxy-header.ts";
import { passRequests, watchResponse } from "../protocol/request-stream.ts";
import { note } from "./close.ts";
import type { Connection, Flow } from "./connection.ts";

export function isInspected({ up, screened, requests }: Connection, flow: Flow): boolean {
  if (flow === up) return screened || (requests !== undefined && requests.phase !== "tunnel");
  return requests?.response !== undefined;
}

/** The bytes to pass on. Undefined if they have ended the connection. */
export function inspectRelayed(connection: Connection, flow: Flow, bytes: Buffer): Buffer | undefined {
  const { requests, up } = connection;
  if (!requests) {
    // A tcp listener dials before the client speaks, so a forged PROXY header can only be caught here.
    connection.screened = false;
    if (parseProxyHeader(bytes, bytes.length).status !== "complete") return bytes;
    return abort(connection, "bad_proxy_header", "a PROXY header came from a peer outside accept_proxy");
  }
  const passed = flow === up ? passRequests(requests, bytes) : watchResponse(requests, bytes);
  if ("why" in passed) return abort(connection, "malformed", passed.why);
  if (flow === up) return passed;
  if (passed.length > 0 && !up.done) up.pending = Buffer.concat([up.pending ?? new Uint8Array(), passed]);
  return bytes;
}

function abort(connection: Connection, reason: CloseReason, why: string): undefined {
  note(connection, why);
  connection.broken = reason;
  connection.up.done = true;
  connection.down.done = true;
}
