/** Why a connection ended. One list feeds logs, counters and what the client is told. */
export type CloseReason =
  | "closed"
  | "client_reset"
  | "backend_reset"
  | "idle_timeout"
  | "redirected"
  | "dropped"
  | "shutdown"
  /** By the operator. */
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
  | "overloaded";

/** Whether the fault is on the operator's side, rather than the client's or a rule's doing. */
export function isFailure(reason: CloseReason): boolean {
  switch (reason) {
    case "loop":
    case "dns_failed":
    case "connect_failed":
    case "proxy_failed":
    case "overloaded":
    case "internal_error":
      return true;
    default:
      return false;
  }
}

/** Whether the configuration asked for the client to be turned away, so that nothing has gone wrong. */
export function isBlock(reason: CloseReason): boolean {
  return reason === "blocked" || reason === "dropped" || reason === "denied" || reason === "limited";
}
