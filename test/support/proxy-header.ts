// PROXY protocol version 2 headers, written apart from the router's own encoder so as to check it.
import ipaddr from "ipaddr.js";

export type Endpoint = [ip: string, port: number];

export const PROXY_V2_SIGNATURE = Buffer.from("\r\n\r\n\0\r\nQUIT\n");

const uint16 = (value: number) => [value >> 8, value & 0xff];

function header(command: number, family: number, body: number[]): Buffer {
  return Buffer.from([...PROXY_V2_SIGNATURE, command, family, ...uint16(body.length), ...body]);
}

export function tlv(type: number, value: Uint8Array): number[] {
  return [type, ...uint16(value.length), ...value];
}

export function proxyV2(source: Endpoint, destination: Endpoint, tlvs: number[] = []): Buffer {
  const ips = [source, destination].flatMap(([ip]) => ipaddr.parse(ip).toByteArray());
  const family = source[0].includes(":") ? 0x21 : 0x11;
  return header(0x21, family, [...ips, ...uint16(source[1]), ...uint16(destination[1]), ...tlvs]);
}

export function proxyV2Local(body: number[] = []): Buffer {
  return header(0x20, 0, body);
}
