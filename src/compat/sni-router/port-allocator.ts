import { coversIp, isIpv6 } from "../../address/ip.ts";
import { formatAddress, type IpAddress } from "../../address/socket-address.ts";
import { MAX_RANGE_PORTS } from "../../model/values/address.ts";
import { ALL_IP_RANGES, type ImportedConfig, type Keys } from "../imported-config.ts";
import { type BindLine, readBindLine } from "./haproxy/lines.ts";
import type { Setting, VariableReader } from "./variables.ts";

/** Gives each address to the first `bind` line that asks. HAProxy can share one, but we cannot. */
export class PortAllocator {
  private readonly ipsByPort = new Map<number, string[]>();

  constructor(
    private readonly variables: VariableReader,
    private readonly imported: ImportedConfig,
  ) {}

  /** Adds a listener for each free address of a port variable, and returns their names. */
  addListeners(setting: Setting, baseName: string, keys: Keys): string[] {
    const { addresses, acceptsProxy, isIpv6Only } = this.allocate(setting);
    const isTcp = keys.protocol === "tcp";
    return (isTcp ? mergeRanges(addresses) : addresses).map((address) => {
      const { ip, port } = address;
      const name = isTcp || baseName in this.imported.listeners ? `${baseName}-${port}` : baseName;
      const isIpv4Taken = this.ipsByPort.get(port)?.some((other) => !isIpv6(other));
      const listener = {
        listen: formatAddress(address),
        ...keys,
        ipv6_only: (ip === "::" && (isIpv6Only || isIpv4Taken)) || undefined,
        accept_proxy: acceptsProxy ? ALL_IP_RANGES : undefined,
      };
      return this.imported.addListener(name, listener, setting);
    });
  }

  /** Reads a port variable, which sni-router pastes after `bind *:`, and reserves its free addresses. */
  allocate(setting: Setting): BindLine {
    const { imported, variables, ipsByPort } = this;
    const bind = imported.attempt(setting, () =>
      readBindLine(variables.splitWords(`*:${setting.text.trim()}`), setting, imported),
    );
    const addresses: IpAddress[] = [];
    let conflict: IpAddress | undefined;
    for (const address of bind?.addresses ?? []) {
      const { ip, port } = address;
      const taken = ipsByPort.get(port) ?? [];
      // The families do not conflict, since `addListeners` then sets ipv6_only.
      if (taken.some((other) => coversIp(other, ip, true) || coversIp(ip, other, true))) conflict ??= address;
      else {
        ipsByPort.set(port, [...taken, ip]);
        addresses.push(address);
      }
    }
    if (conflict) {
      const message = `${formatAddress(conflict)} is already in use, and its first use keeps it`;
      imported.warn(setting, message, "Give each its own port.");
    }
    return { ...bind, addresses };
  }
}

function mergeRanges(addresses: readonly IpAddress[]): IpAddress[] {
  const ranges: IpAddress[] = [];
  for (const address of addresses) {
    const range = ranges.at(-1);
    const { ip, port } = address;
    const isAdjacent = range?.ip === ip && port === (range.lastPort ?? range.port) + 1;
    if (isAdjacent && port - range.port < MAX_RANGE_PORTS) range.lastPort = port;
    else ranges.push({ ...address });
  }
  return ranges;
}
