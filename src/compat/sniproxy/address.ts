// The addresses of sniproxy.conf. Each reader throws a ValueError for what sniproxy refuses too.
import { parseIp } from "../../address/ip.ts";
import type { Backend } from "../../model/config.ts";
import { quote } from "../../model/problem.ts";
import { readPort, splitHostPort } from "../../model/values/address.ts";
import { readHostname } from "../../model/values/host.ts";
import { ValueError } from "../../model/values/value-error.ts";

/** `nowhere` is one that sniproxy takes for a host name, though no name server has it: 8080, or 192.0.2.300. */
export type Address = Backend | { kind: "nowhere"; text: string; port?: number };

/** What strtod takes. */
const NUMBER = /^[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|0x[\da-f]+)$/i;
const LABELS = /^(?:\w(?:[\w-]{0,61}\w)?(?:\.|$))+$/;

export function isNumber(word: string): boolean {
  return NUMBER.test(word);
}

export function readAddress(word: string): Address {
  if (word === "unix:") return { kind: "nowhere", text: word };
  if (word.startsWith("unix:")) return { kind: "unix", path: word.slice("unix:".length) };
  if (word === "*") return { kind: "template", template: word };
  const bare = parseIp(word);
  if (bare !== undefined) return { kind: "ip", ip: bare };
  const [, host, port = ""] = /^(.*):([^:]*)$/s.exec(word) ?? [];
  if (host && isNumber(port)) return withPort(readAddress(host), port);
  // sniproxy ignores what follows the bracket, unless that ends in a port.
  const bracketed = parseIp(/^\[(.*?)\]/.exec(word)?.[1] ?? "");
  if (bracketed !== undefined) return { kind: "ip", ip: bracketed };
  try {
    const name = readHostname(splitHostPort(word).host);
    return name.includes(":")
      ? { kind: "ip", ip: name }
      : { kind: "hostname", hostname: word.endsWith(".") ? `${name}.` : name };
  } catch (error) {
    if (LABELS.test(word)) return { kind: "nowhere", text: word };
    throw error;
  }
}

/** Whether the word is the port that the address still lacks. */
export function isPortFor(address: Address, word: string): boolean {
  return isNumber(word) && (address.kind === "unix" || address.port === undefined);
}

/** As with atoi, the digits at the start of the number count. Port 0 is no port. */
export function withPort(address: Address, number: string): Address {
  const digits = Number.parseInt(number, 10);
  const port = digits ? readPort(String(digits)) : undefined;
  return address.kind === "unix" ? address : { ...address, port };
}

/** For where sniproxy takes no host name. */
export function readSocketAddress(word: string): Address & { kind: "ip" | "unix" } {
  const address = readAddress(word);
  if (address.kind === "ip" || address.kind === "unix") return address;
  throw new ValueError(`${quote(word)} is not an IP address`, "Write one such as 192.0.2.1.");
}
