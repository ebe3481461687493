import type { IpAddress } from "../../../address/socket-address.ts";
import { readIp } from "../../../model/values/address.ts";
import { ValueError } from "../../../model/values/value-error.ts";
import type { ImportReport, Origin } from "../../import-report.ts";
import { readHaproxyPort, splitHaproxyAddress } from "./address.ts";
import { readLineOptions, reportIgnoredOptions } from "./options.ts";

export interface BindLine {
  addresses: IpAddress[];
  acceptsProxy?: boolean;
  isIpv6Only?: boolean;
}

const SUPPORTED = ["accept-proxy", "v6only", "v4v6"];
/** Ignoring these options would admit other clients, or leave TLS unterminated. */
const UNSUPPORTED = ["ssl", "interface", "namespace", "proto"];

/** Reads a `bind` line: addresses with port ranges, then options. Throws a ValueError. */
export function readBindLine(
  [list = "", ...words]: string[],
  origin: Origin,
  report: ImportReport,
): BindLine {
  const addresses = list.split(",").filter(Boolean).flatMap(expandRange);
  const options = readLineOptions(words, "bind");
  const unsupported = UNSUPPORTED.find((name) => options.has(name));
  if (unsupported) throw new ValueError(`the option ${unsupported} is not supported`, "Remove it.");
  const ignored = [...options.keys()].filter((name) => !SUPPORTED.includes(name));
  reportIgnoredOptions(ignored, origin, report);
  return { addresses, acceptsProxy: options.has("accept-proxy"), isIpv6Only: options.has("v6only") };
}

function expandRange(text: string): IpAddress[] {
  const { host, port } = splitHaproxyAddress(text);
  if (host === undefined) throw new ValueError("a port after a comma needs an address", "Write 443,*:8443.");
  const wildcardIp = /^(?:ipv|tcp)6@/.test(text) ? "::" : "0.0.0.0";
  const ip = host === "" || host === "*" ? wildcardIp : readIp(host);
  const [, from = port, to = from] = /^(\d+)-(.+)$/s.exec(port) ?? [];
  const [first, last] = [readHaproxyPort(from), readHaproxyPort(to)];
  if (last < first)
    throw new ValueError(`the range ${first}-${last} runs backwards`, `Write ${last}-${first}.`);
  return Array.from({ length: last - first + 1 }, (_, index) => ({ kind: "ip", ip, port: first + index }));
}
