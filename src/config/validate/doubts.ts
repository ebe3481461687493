// Addresses that are valid, but probably not what was meant.
import { parseIp } from "../../address/ip.ts";
import { lacksZone } from "../../address/zone.ts";
import type { Finding, Path } from "../../model/problem.ts";
import { isRecord } from "../../util/is-record.ts";

type Doubt = Pick<Finding, "message" | "fix">;

/** Looks at each address that is dialled. It takes the text as written, since brackets tell what was meant. */
export function findDoubtfulAddresses({ routes, resolver, dns }: Record<string, unknown>): Finding[] {
  const findings: Finding[] = [];
  const visit = (value: unknown, path: Path): void => {
    if (Array.isArray(value)) for (const [index, item] of value.entries()) visit(item, [...path, index]);
    const doubt = typeof value === "string" && findDoubt(value, path.at(-1) !== "source");
    if (doubt) findings.push({ severity: "warning", path, ...doubt });
  };
  for (const [index, route] of (Array.isArray(routes) ? routes : []).entries()) {
    if (isRecord(route)) for (const key of ["to", "via", "source"]) visit(route[key], ["routes", index, key]);
  }
  if (isRecord(resolver)) visit(resolver.nameservers, ["resolver", "nameservers"]);
  if (isRecord(dns)) visit(dns.upstream, ["dns", "upstream"]);
  return findings;
}

function findDoubt(text: string, takesPort: boolean): Doubt | undefined {
  if (text.indexOf(":") === text.lastIndexOf(":")) return undefined;
  const address = text.trim().replace(/^\w+:\/\/(?:.*@)?|\/$/gs, "");
  const bracketed = /^\[(.*)\]/.exec(address)?.[1];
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
