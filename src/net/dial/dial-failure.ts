import { formatAddress, type SocketAddress } from "../../address/socket-address.ts";
import type { Refusal } from "../../model/close-reason.ts";
import { hasPortRange } from "../../routing/destination.ts";
import { FAILURES } from "../../telemetry/traffic/counters.ts";
import { closeBackend } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { describeErrno, EBUSY, ECONNREFUSED, EPERM, isOutOfResources } from "../platform/errno.ts";
import type { DialState } from "../state/connection.ts";
import { demoteAddress } from "./addresses.ts";

/** Handles an attempt's errno. Returns true if the address is only busy, and is being waited for. */
export function waitOrFail(
  context: Context,
  dial: DialState,
  address: SocketAddress,
  result: number,
): boolean {
  const { connection, route, backend } = dial;
  if (result === -EBUSY && address.kind === "unix") {
    closeBackend(context, connection, false);
    dial.state = "connecting";
    context.backlogs.wait(connection, address, context.now, dial.handshake.config.timeouts.connect);
    return true;
  }
  const hint =
    result === -EPERM && route.source === "client"
      ? " (source: client needs root or CAP_NET_RAW at start)"
      : "";
  const refusal = isOutOfResources(result) ? "overloaded" : route.via ? "proxy_failed" : "connect_failed";
  failAddress(context, dial, address, refusal, describeErrno(result) + hint);
  // Most ports of a range are closed most of the time.
  if (result === -ECONNREFUSED && backend && hasPortRange(backend.destination)) dial.fault = undefined;
  return false;
}

/** Gives up the current attempt. It counts against the backend unless the router itself is overloaded. */
export function failAddress(
  context: Context,
  dial: DialState,
  address: SocketAddress,
  refusal: Refusal,
  why: string,
): void {
  closeBackend(context, dial.connection, false);
  context.backlogs.leave(dial.connection, context.now);
  if (refusal !== "overloaded") {
    dial.backend?.counters.add(FAILURES, 1);
    dial.fault = why;
    demoteAddress(context, dial, address);
  }
  const prefix = refusal === "proxy_failed" ? "proxy " : "";
  dial.recordFailure(refusal, `${prefix}${formatAddress(address)}: ${why}`);
}
