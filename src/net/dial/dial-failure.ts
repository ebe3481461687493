// What the failure of one dial means: for the connection, its backend's counters and health, and later clients.
import { formatAddress, type SocketAddress } from "../../address/socket-address.ts";
import type { Refusal } from "../../model/close-reason.ts";
import { hasPortRange } from "../../routing/destination.ts";
import { FAILURES } from "../../telemetry/counters.ts";
import { describeErrorCode } from "../../text/errors.ts";
import { closeBackend } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { EBUSY, ECONNREFUSED, EPERM, errorCode, isExhaustion } from "../platform/errno.ts";
import type { Dialling } from "../state/connection.ts";
import { demote, fail } from "./addresses.ts";

/** True if the address is only busy, and is being waited for. */
export function failWith(context: Context, connection: Dialling, result: number): boolean {
  const { remote, opening, backend } = connection;
  if (result === -EBUSY && remote?.kind === "unix") {
    closeBackend(context, connection, false);
    connection.state = "connecting";
    context.backlogs.wait(connection, remote.path, context.now, opening.plan.timeouts.connect);
    return true;
  }
  const { via, source } = connection.route;
  const hint =
    result === -EPERM && source === "client" ? " (source: client needs root or CAP_NET_RAW at start)" : "";
  const refusal = isExhaustion(result) ? "overloaded" : via ? "proxy_failed" : "connect_failed";
  failAddress(context, connection, refusal, describeErrorCode(errorCode(result)) + hint);
  // Most ports of a range are closed most of the time.
  if (result === -ECONNREFUSED && backend && hasPortRange(backend.destination)) opening.fault = undefined;
  return false;
}

export function failAddress(context: Context, connection: Dialling, refusal: Refusal, why: string): false {
  const address = connection.remote as SocketAddress;
  closeBackend(context, connection, false);
  context.backlogs.leave(connection, context.now);
  if (refusal !== "overloaded") {
    connection.backend?.counters.add(FAILURES, 1);
    connection.opening.fault = why;
    demote(context, connection, address);
  }
  return fail(
    connection,
    refusal,
    `${refusal === "proxy_failed" ? "proxy " : ""}${formatAddress(address)}: ${why}`,
  );
}
