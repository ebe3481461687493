import { readPort } from "../../../model/values/address.ts";
import { ValueError } from "../../../model/values/value-error.ts";

const FAMILY_PREFIX = /^(?:stream\+)?(?:ipv[46]|ip|tcp[46]?)@/;

/** Splits `[family@]host:port`. The host is undefined if there is no colon. */
export function splitHaproxyAddress(text: string): { host?: string; port: string } {
  const [, host, port = ""] = /^(.*):(.*)$/s.exec(text.replace(FAMILY_PREFIX, "")) ?? [];
  return { host, port };
}

/** Reads a port as HAProxy 2 does, which ignores a suffix such as the one in Compose's 443/tcp. */
export function readHaproxyPort(text: string): number {
  return readPort(text.replace(/^(\d+)[/,;].*$/s, "$1"));
}

export function rejectIpv6Literal(host: string | undefined): void {
  if (host?.startsWith("["))
    throw new ValueError("a field cannot hold an IPv6 address", "Give a host name or an IPv4 address.");
}
