import type { Duplex } from "node:stream";
import { formatAddress, type SocketAddress } from "../address/socket-address.ts";
import type { ProbeDependencies } from "../health/probe.ts";
import { connectForProbe } from "../health/probe-connection.ts";
import { hostAndPortOf, type SiteDestination } from "../health/probe-plan.ts";
import { formatBackend } from "../routing/destination.ts";

/** Opens test connections to one address. */
export interface Dialer {
  /** The address as a backend's label, which includes its site. */
  address: string;
  source?: string;
  /** The deadline is a `performance.now()` time. The caller destroys the stream. */
  connect(deadline: number): Promise<Duplex>;
}

export function directDialer(address: SocketAddress, source: string | undefined): Dialer {
  return {
    address: formatAddress(address),
    source,
    connect: (deadline) => connectForProbe(address, source, deadline),
  };
}

export function siteDialer(destination: SiteDestination, dialSite: ProbeDependencies["dialSite"]): Dialer {
  return {
    address: formatBackend(destination),
    connect: (deadline) => dialSite(destination.site, hostAndPortOf(destination), deadline),
  };
}
