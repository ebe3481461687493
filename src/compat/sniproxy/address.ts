// Reads the addresses of sniproxy.conf, and throws a ValueError for those that sniproxy rejects.
import { parseIp } from "../../address/ip.ts";
import type { Backend } from "../../model/config.ts";
import { quote } from "../../model/problem.ts";
import { readPort, splitHostPort } from "../../model/values/address.ts";
import { readHostname } from "../../model/values/host.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { ImportReport, Origin } from "../import-report.ts";

/** An address such as 8080 or 192.0.2.300 is `unresolvable`: sniproxy accepts it as a host name. */
type ConfAddress = Backend | { kind: "unresolvable"; text: string; port?: number };
export type IpOrUnix = Backend & { kind: "ip" | "unix" };

/** The destination of a table entry or a fallback. */
export interface ConfBackend {
  line: number;
  address: ConfAddress;
  proxyHeader: boolean;
}

/** Matches what strtod accepts. */
const NUMBER = /^[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|0x[\da-f]+)$/i;
const DNS_LABELS = /^(?:\w(?:[\w-]{0,61}\w)?(?:\.|$))+$/;

export function readConfAddress(word: string): ConfAddress {
  if (word === "unix:") return { kind: "unresolvable", text: word };
  if (word.startsWith("unix:")) return { kind: "unix", path: word.slice("unix:".length) };
  if (word === "*") return { kind: "template", template: word };
  const bare = parseIp(word);
  if (bare !== undefined) return { kind: "ip", ip: bare };
  const [, host, port = ""] = /^(.*):([^:]*)$/s.exec(word) ?? [];
  if (host && NUMBER.test(port)) return withPortWord(readConfAddress(host), port);
  // sniproxy ignores what follows the bracket, unless it ends in a port.
  const bracketed = parseIp(/^\[(.*?)\]/.exec(word)?.[1] ?? "");
  if (bracketed !== undefined) return { kind: "ip", ip: bracketed };
  try {
    const name = readHostname(splitHostPort(word).host);
    return name.includes(":")
      ? { kind: "ip", ip: name }
      : { kind: "hostname", hostname: word.endsWith(".") ? `${name}.` : name };
  } catch (error) {
    if (DNS_LABELS.test(word)) return { kind: "unresolvable", text: word };
    throw error;
  }
}

export function isPortFor(address: ConfAddress, word: string): boolean {
  return NUMBER.test(word) && (address.kind === "unix" || address.port === undefined);
}

/** Sets the port from the word's leading digits, as atoi does. Port 0 means no port. */
export function withPortWord(address: ConfAddress, word: string): ConfAddress {
  const digits = Number.parseInt(word, 10);
  const port = digits ? readPort(String(digits)) : undefined;
  return address.kind === "unix" ? address : { ...address, port };
}

export function readIpOrUnix(word: string): IpOrUnix {
  const address = readConfAddress(word);
  if (address.kind === "ip" || address.kind === "unix") return address;
  throw new ValueError(`${quote(word)} is not an IP address`, "Write one such as 192.0.2.1.");
}

/** Reads the arguments of `listener`. A bare port means every address. */
export function readBindAddress(args: string[], origin: Origin, report: ImportReport): IpOrUnix {
  const [first, ...rest] = args;
  if (first === undefined) throw new ValueError("this listener has no address", "Add one, such as 443.");
  let address = NUMBER.test(first) ? withPortWord({ kind: "ip", ip: "::" }, first) : readConfAddress(first);
  for (const word of rest) {
    if (isPortFor(address, word)) address = withPortWord(address, word);
    else report.warn(origin, `${quote(word)} is ignored, since a listener has one address and one port`);
  }
  if (address.kind === "ip" || address.kind === "unix") return address;
  throw new ValueError("a listener cannot have a name for its address", "Write an IP, a port or unix:PATH.");
}
