// Decides what a site may dial for a router. The site enforces this, and the doctor predicts it.
import { findRange } from "../address/range.ts";
import type { AllowedBackend } from "../model/config.ts";

/** Whether an entry allows the name itself, whatever it resolves to. */
export function allowsName(allow: readonly AllowedBackend[], hostname: string, port: number): boolean {
  const name = hostname.replace(/\.$/, "");
  return onPort(allow, port).some(({ hostname: allowed }) =>
    allowed?.startsWith("*.") ? name.endsWith(allowed.slice(1)) : name === allowed,
  );
}

export function allowsIp(allow: readonly AllowedBackend[], ip: string, port: number): boolean {
  return onPort(allow, port).some(({ ranges }) => findRange(ranges, { kind: "ip", ip, port }));
}

/** Whether it is worth resolving a name that is not allowed itself, since its addresses may be. */
export function allowsAnyIp(allow: readonly AllowedBackend[], port: number): boolean {
  return onPort(allow, port).some(({ ranges }) => ranges.length > 0);
}

function onPort(allow: readonly AllowedBackend[], port: number): AllowedBackend[] {
  return allow.filter((entry) => (entry.port ?? port) === port);
}
