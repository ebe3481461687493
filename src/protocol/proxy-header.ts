// The PROXY protocol, versions 1 and 2, as in HAProxy's proxy-protocol.txt.
import { isIpv6, parseIp, readIpv4, readIpv6, writeIp } from "../address/ip.ts";
import type { IpAddress, SocketAddress } from "../address/socket-address.ts";
import type { ProxyVersion } from "../model/config.ts";
import { type Incomplete, incomplete, LF, latin1, type Malformed, malformed, uint16 } from "./bytes.ts";

const V1_SIGNATURE = Buffer.from("PROXY ");
const V1_MAX_LENGTH = 107;
const V1_LINE = /^PROXY TCP([46]) (\S+) (\S+) (\d{1,5}) (\d{1,5})\r\n$/;
/** Matches what lenient servers would also take for a v1 header. */
const LOOSE_V1_START = /^PROXY\S*[ \t]+(?:TCP|UDP|UNKNOWN|tcp|udp|unknown)/;
const V2_SIGNATURE = Buffer.from("\r\n\r\n\0\r\nQUIT\n");
/** proxy_hdr_v2: sig (12 bytes), ver_cmd (1), fam (1), len (2). The addresses and then the ports follow. */
const V2_FIXED_LENGTH = 16;
const V2_LOCAL = 0x20;
const V2_PROXY = 0x21;
const FAMILY_IPV4 = 1;
const FAMILY_IPV6 = 2;
const FAMILY_UNIX = 3;
const STREAM = 1;

/** A client's address, and the address that it connected to. */
interface Endpoints {
  client: SocketAddress;
  local: SocketAddress;
}

type ProxyHeaderResult =
  /** A LOCAL, UNKNOWN or unix header has no endpoints, so the socket's own addresses apply. */
  | { status: "complete"; length: number; endpoints?: Endpoints }
  /** The bytes start with something else. */
  | { status: "absent" }
  | Incomplete
  | Malformed;

export function parseProxyHeader(bytes: Uint8Array, length: number): ProxyHeaderResult {
  const signature = bytes[0] === V1_SIGNATURE[0] ? V1_SIGNATURE : V2_SIGNATURE;
  for (let i = 0; i < signature.length; i++) {
    if (i === length) return incomplete(length + 1);
    if (bytes[i] !== signature[i]) return { status: "absent" };
  }
  return signature === V1_SIGNATURE ? parseV1(bytes, length) : parseV2(bytes, length);
}

/**
 * Checks the start of a stream, read by read, for anything that a backend might take for a header. `seen` comes from
 * the previous result. A header is reported long before it is complete, so no bytes have to be held back.
 */
export function detectProxyHeader(
  seen: string,
  bytes: Uint8Array,
  length: number,
): { status: "present" | "absent" } | { status: "incomplete"; seen: string } {
  if (seen === "" && length > 0 && bytes[0] !== V1_SIGNATURE[0] && bytes[0] !== V2_SIGNATURE[0])
    return { status: "absent" };
  const start = seen + latin1(bytes, 0, Math.min(length, V1_MAX_LENGTH - seen.length));
  const v2 = V2_SIGNATURE.toString("latin1");
  if (start.startsWith(v2) || LOOSE_V1_START.test(start)) return { status: "present" };
  const mayBeV1 =
    "PROXY".startsWith(start.slice(0, 5)) && !start.includes("\n") && start.length < V1_MAX_LENGTH;
  return mayBeV1 || v2.startsWith(start) ? { status: "incomplete", seen: start } : { status: "absent" };
}

function parseV1(bytes: Uint8Array, available: number): ProxyHeaderResult {
  const length = bytes.subarray(0, Math.min(available, V1_MAX_LENGTH)).indexOf(LF) + 1;
  if (length === 0) {
    return available < V1_MAX_LENGTH ? incomplete(available + 1) : malformed("the PROXY v1 line is too long");
  }
  const line = latin1(bytes, 0, length);
  if (line.startsWith("PROXY UNKNOWN") && line.endsWith("\r\n")) return { status: "complete", length };

  const [, family, clientIp = "", localIp = "", clientPort, localPort] = V1_LINE.exec(line) ?? [];
  const client = v1Address(clientIp, Number(clientPort), family === "6");
  const local = v1Address(localIp, Number(localPort), family === "6");
  if (!client || !local) return malformed("the PROXY v1 line is invalid");
  return { status: "complete", length, endpoints: { client, local } };
}

function v1Address(text: string, port: number, ipv6: boolean): IpAddress | undefined {
  const ip = isIpv6(text) === ipv6 ? parseIp(text) : undefined;
  return ip !== undefined && port <= 0xffff ? { kind: "ip", ip, port } : undefined;
}

function parseV2(bytes: Uint8Array, available: number): ProxyHeaderResult {
  if (available < V2_FIXED_LENGTH) return incomplete(V2_FIXED_LENGTH);
  const command = bytes[12];
  if (command !== V2_LOCAL && command !== V2_PROXY) return malformed("unknown PROXY v2 version or command");
  const length = V2_FIXED_LENGTH + uint16(bytes, 14);
  if (available < length) return incomplete(length);
  if (command === V2_LOCAL) return { status: "complete", length };

  const family = (bytes[13] as number) >> 4;
  if (family > FAMILY_UNIX) return malformed("unknown PROXY v2 address family");
  if (family !== FAMILY_IPV4 && family !== FAMILY_IPV6) return { status: "complete", length };
  const [size, readIp] = family === FAMILY_IPV4 ? [4, readIpv4] : [16, readIpv6];
  const ports = V2_FIXED_LENGTH + 2 * size;
  if (length < ports + 4) return malformed("the PROXY v2 header is too short for its addresses");
  const endpoints: Endpoints = {
    client: { kind: "ip", ip: readIp(bytes, V2_FIXED_LENGTH), port: uint16(bytes, ports) },
    local: { kind: "ip", ip: readIp(bytes, V2_FIXED_LENGTH + size), port: uint16(bytes, ports + 2) },
  };
  return { status: "complete", length, endpoints };
}

/** Without two IP endpoints, as for a probe or a unix client, the header says UNKNOWN or LOCAL. */
export function encodeProxyHeader(version: ProxyVersion, endpoints?: Endpoints): Buffer {
  const { client, local } = endpoints ?? {};
  if (client?.kind !== "ip" || local?.kind !== "ip") {
    if (version === "v1") return Buffer.from("PROXY UNKNOWN\r\n");
    return Buffer.concat([V2_SIGNATURE, Uint8Array.of(V2_LOCAL, 0, 0, 0)]);
  }

  // A header has one family, so the IPv4 side of a mixed pair is mapped.
  const ipv6 = isIpv6(client.ip) || isIpv6(local.ip);
  const clientIp = ipv6 && !isIpv6(client.ip) ? `::ffff:${client.ip}` : client.ip;
  const localIp = ipv6 && !isIpv6(local.ip) ? `::ffff:${local.ip}` : local.ip;
  if (version === "v1") {
    return Buffer.from(`PROXY TCP${ipv6 ? 6 : 4} ${clientIp} ${localIp} ${client.port} ${local.port}\r\n`);
  }

  const size = ipv6 ? 16 : 4;
  const ports = V2_FIXED_LENGTH + 2 * size;
  const header = Buffer.alloc(ports + 4);
  header.set(V2_SIGNATURE);
  header[12] = V2_PROXY;
  header[13] = ((ipv6 ? FAMILY_IPV6 : FAMILY_IPV4) << 4) | STREAM;
  header.writeUInt16BE(header.length - V2_FIXED_LENGTH, 14);
  writeIp(clientIp, header, V2_FIXED_LENGTH);
  writeIp(localIp, header, V2_FIXED_LENGTH + size);
  header.writeUInt16BE(client.port, ports);
  header.writeUInt16BE(local.port, ports + 2);
  return header;
}
