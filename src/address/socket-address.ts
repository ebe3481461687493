export interface IpAddress {
  kind: "ip";
  /** Canonical text, with IPv4-mapped addresses written as IPv4. Only a configured address may end in a %zone. */
  ip: string;
  port: number;
  /** If set, the address covers every port from `port` to `lastPort`. */
  lastPort?: number;
  /** The interface that a link-local client came in on. It is kept out of `ip`, which goes into headers. */
  clientZone?: string;
}

export interface UnixAddress {
  kind: "unix";
  /** The path is empty for a client, whose socket is unnamed. */
  path: string;
}

export type SocketAddress = IpAddress | UnixAddress;

export function joinHostPort(host: string, port: number | string): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

export function formatPorts({ port, lastPort }: Pick<IpAddress, "port" | "lastPort">): string {
  return lastPort === undefined ? String(port) : `${port}-${lastPort}`;
}

export function formatAddress(address: SocketAddress): string {
  return address.kind === "ip" ? joinHostPort(address.ip, formatPorts(address)) : `unix:${address.path}`;
}

export function portsOverlap(a: IpAddress, b: IpAddress): boolean {
  return a.port <= (b.lastPort ?? b.port) && b.port <= (a.lastPort ?? a.port);
}

export function expandPortRange(address: SocketAddress): SocketAddress[] {
  if (address.kind === "unix" || address.lastPort === undefined) return [address];
  const { ip, port, lastPort } = address;
  return Array.from({ length: lastPort - port + 1 }, (_, index) => ({ kind: "ip", ip, port: port + index }));
}
