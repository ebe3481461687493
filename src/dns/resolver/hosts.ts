import { parseZonedIp } from "../../address/zone.ts";
import { wordsByLine } from "./system-file.ts";

/** Parses hosts(5) into each name's addresses, in file order. As in libc, a final dot makes a different name. */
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
