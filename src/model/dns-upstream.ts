import { parseZonedIp } from "../address/zone.ts";
import { DNS_PORT, HTTPS_PORT } from "./constants.ts";

export interface HostPort {
  host: string;
  port: number;
}

/** What a DNS stamp can add to a server that is reached by TLS. */
export interface StampOptions {
  /** The address to dial, so that the host is not looked up. */
  ip?: string;
  /** The name servers that can look up the host. */
  bootstrap?: { ip: string; port: number }[];
  /** SHA-256 digests in hexadecimal. One must be that of a certificate in the server's chain. */
  certificateHashes?: string[];
}

export interface DnsCryptProvider {
  /** The name whose TXT records are the server's certificates. */
  name: string;
  /** The Ed25519 key that signs them, in hexadecimal. */
  publicKey: string;
}

export type DnsUpstream =
  | ({ transport: "udp" | "tcp" } & HostPort)
  | ({ transport: "tls" | "quic" } & HostPort & StampOptions)
  // The URL's scheme is https for both.
  | ({ transport: "https" | "h3"; url: string } & StampOptions)
  | ({ transport: "dnscrypt"; provider: DnsCryptProvider } & HostPort);

export const UPSTREAM_PORTS = {
  udp: DNS_PORT,
  tcp: DNS_PORT,
  tls: 853,
  quic: 853,
  https: HTTPS_PORT,
  h3: HTTPS_PORT,
  dnscrypt: HTTPS_PORT,
} satisfies Record<DnsUpstream["transport"], number>;

export const DEFAULT_DOH_PATH = "/dns-query";

/** Returns where an upstream is, whatever its transport. */
export function upstreamEndpoint(upstream: DnsUpstream): HostPort & StampOptions {
  if (!("url" in upstream)) return upstream;
  const { hostname, port } = new URL(upstream.url);
  const host = hostname.replace(/^\[|\]$|\.$/g, "");
  return { ...upstream, host: parseZonedIp(host) ?? host, port: Number(port) || HTTPS_PORT };
}
