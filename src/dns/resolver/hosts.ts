import { parseZonedIp } from "../../address/zone.ts";
import { wordsByLine } from "./system-file.ts";

/**
 * Reads hosts(5): every address of each name, in file order. What makes no sense is skipped.
 * As in libc, a final dot makes another name.
 */
export function parseHosts(text: string): Map<string, string[]> {
  const hosts = new Map<string, string[]>();
  for (const [address = "", ...names] of wordsByLine(text.replace(/#.*/g, ""))) {
    const ip = parseZonedIp(address);
    if (ip === undefined) continue;
    for (const name of names.map((word) => word.toLowerCase())) {
      const ips = hosts.get(name) ?? [];
      if (!ips.includes(ip)) hosts.set(name, [...ips, ip]);
    }
  }
  return hosts;
}
