import { formatAddress, formatPorts, type SocketAddress } from "../../address/socket-address.ts";
import { type AddressOwner, describeOwner } from "../../control/waiting.ts";
import { DNS_PORT } from "../../model/constants.ts";
import { isAbsentAddressError, mayBeAbsent } from "../../net/platform/address-probe.ts";
import { describeErrno, EACCES, EADDRINUSE, EADDRNOTAVAIL } from "../../net/platform/errno.ts";
import type { Platform } from "../../net/platform/platform.ts";
import { UserError } from "../../text/user-error.ts";

export const LOW_PORT_FIX =
  "run as root, or allow it once with `sudo setcap cap_net_bind_service=+ep` on the binary";
const RESOLVED_HINT =
  "If it is systemd-resolved, set dns.listen to one address, such as 192.168.1.2:53, or set DNSStubListener=no in /etc/systemd/resolved.conf.";

/** Returns the address as text, or just "port 443" for the wildcard address. */
export function describeBinding(address: SocketAddress): string {
  if (address.kind === "unix" || address.ip !== "::") return formatAddress(address);
  return `${address.lastPort === undefined ? "port" : "ports"} ${formatPorts(address)}`;
}

/**
 * Says whether a failed bind should be retried later, instead of being an error. During an upgrade the reason does
 * not matter: any socket that was not inherited was already waiting under the old binary.
 */
export function mayBindLater({ inPlaceUpgrade }: Platform, address: SocketAddress, result: number): boolean {
  if (!mayBeAbsent(address)) return false;
  return isAbsentAddressError(address, result) || inPlaceUpgrade?.isTakingOver() === true;
}

/** `result` is a negated errno. */
export function bindError(owner: AddressOwner, address: SocketAddress, result: number): UserError {
  const failure = `${describeOwner(owner)} cannot bind ${describeBinding(address)}: ${describeErrno(result)}`;
  return new UserError(`${failure}. ${findFix(owner.kind, address, result)}`);
}

function findFix(kind: AddressOwner["kind"], address: SocketAddress, result: number): string {
  if (address.kind === "unix") {
    return result === -EADDRINUSE
      ? "Stop the program that listens there, or choose another path."
      : "Check that its directory exists and that this user may write to it.";
  }
  if (result === -EADDRINUSE) {
    const fix = `Find the program with \`sudo ss -lntup 'sport = :${address.port}'\` and stop it, or choose another port.`;
    if (kind === "listener") return `${fix} To share the port between routers, set reuse_port: true in each.`;
    return kind === "dns" && address.port === DNS_PORT ? `${fix} ${RESOLVED_HINT}` : fix;
  }
  if (result === -EACCES) return `Choose a port above 1023, ${LOW_PORT_FIX}.`;
  if (result === -EADDRNOTAVAIL) return "Use one of this machine's addresses, or only a port.";
  return "Choose another address.";
}
