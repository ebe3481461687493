/** Why a connection ended. Logs, counters and the reply to a refused client all use this list. */
export type CloseReason =
  | "closed"
  | "client_reset"
  | "backend_reset"
  | "idle_timeout"
  | "redirected"
  | "dropped"
  | "shutdown"
  /** The operator closed the connection. */
  | "killed"
  | "internal_error"
  | Refusal;

/** The router turned the client away, and told it so. */
export type Refusal =
  | "no_hello"
  | "hello_timeout"
  | "malformed"
  | "oversized"
  | "bad_proxy_header"
  | "no_route"
  | "denied"
  | "blocked"
  | "limited"
  /** The route forwards in a way that the listener's protocol cannot. */
  | "unsupported"
  | "loop"
  | "destination_denied"
  | "dns_failed"
  | "connect_failed"
  | "proxy_failed"
  /** The site is away, or did not answer. */
  | "site_unavailable"
  | "overloaded";

/** Returns whether the fault lies with the router or a backend, and not with the client or a rule. */
export function isFailureReason(reason: CloseReason): boolean {
  switch (reason) {
    case "loop":
    case "dns_failed":
    case "connect_failed":
    case "proxy_failed":
    case "site_unavailable":
    case "overloaded":
    case "internal_error":
      return true;
    default:
      return false;
  }
}

/** Returns whether the configuration asked for the client to be turned away, so that nothing has gone wrong. */
export function isBlockReason(reason: CloseReason): boolean {
  return reason === "blocked" || reason === "dropped" || reason === "denied" || reason === "limited";
}
