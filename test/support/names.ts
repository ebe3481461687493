import { startDnsServer } from "./dns-server.ts";
import { defer } from "./scenario.ts";

/** A name server with these addresses, until the test ends. `resolver` is the YAML line that selects it. */
export async function startNames(addresses: Record<string, string[]>, ttl = 3600) {
  const dns = await startDnsServer();
  defer(dns.close);
  for (const [name, ips] of Object.entries(addresses)) dns.set(name, ips, ttl);
  return { ...dns, resolver: `resolver: { nameservers: ["${dns.address}"] }` };
}
