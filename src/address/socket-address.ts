export interface IpAddress {
  kind: "ip";
  /** Canonical text. An IPv4-mapped address is always written as IPv4. */
  ip: string;
  port: number;
}

export interface UnixAddress {
  kind: "unix";
  /** Empty for a client, which has no name. */
  path: string;
}

export type SocketAddress = IpAddress | UnixAddress;

/** `host:port`, with brackets around an IPv6 host. */
export function joinHostPort(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

export function formatAddress(address: SocketAddress): string {
  return address.kind === "ip" ? joinHostPort(address.ip, address.port) : `unix:${address.path}`;
}
