import { parseIp } from "../../address/ip.ts";
import { lacksZone } from "../../address/zone.ts";
import type { Wording } from "../problem.ts";

/**
 * Looks for a missing zone, or a port without brackets, in an address or URL that is to be dialled. It needs the
 * text as written, since brackets show what was meant.
 */
export function findIpv6Mistake(text: string, takesPort: boolean): Wording | undefined {
  const hasSeveralColons = text.indexOf(":") !== text.lastIndexOf(":");
  if (!hasSeveralColons) return undefined;
  const address = text.trim().replace(/^\w+:\/\/(?:.*@)?|\/$/gs, "");
  const bracketed = /^\[(.*)\]/.exec(address)?.[1];
  // Parsing is slow, and in brackets only a link-local address can be a mistake.
  if (bracketed !== undefined && !/fe[89ab]/i.test(bracketed)) return undefined;
  const ip = parseIp(bracketed ?? address);
  if (ip === undefined) return undefined;
  if (lacksZone(ip))
    return {
      message: `${ip} is link-local, and cannot be reached without a zone`,
      fix: `Name the interface, as in [${ip}%eth0].`,
    };
  const [, host = "", port] = /^(.*):([1-9]\d{1,3})$/.exec(address) ?? [];
  if (!takesPort || bracketed !== undefined || parseIp(host) === undefined) return undefined;
  return {
    message: `${address} has no port: all of it is read as an IPv6 address`,
    fix: `Write [${host}]:${port} if ${port} is the port, or else [${address}].`,
  };
}
