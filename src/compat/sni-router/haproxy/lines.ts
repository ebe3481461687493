// Reads HAProxy's `bind` and `server` lines, and throws a ValueError for bad input.
import ipaddr from "ipaddr.js";
import { type IpAddress, joinHostPort } from "../../../address/socket-address.ts";
import { quote } from "../../../model/problem.ts";
import { readIp, readPort, splitHostPort } from "../../../model/values/address.ts";
import { readHostname } from "../../../model/values/host.ts";
import { ValueError } from "../../../model/values/value-error.ts";
import type { ImportReport, Origin } from "../../import-report.ts";
import type { Keys } from "../../imported-config.ts";
import { type LineOptions, readLineOptions } from "./options.ts";

export interface BindLine {
  addresses: IpAddress[];
  acceptsProxy?: boolean;
  isIpv6Only?: boolean;
}

const FAMILY_PREFIX = /^(?:stream\+)?(?:ipv[46]|ip|tcp[46]?)@/;
const UNIX_PATH = /^(?:unix@|uxst@|(?=\/))(.+)$/;

const BIND_SUPPORTED = ["accept-proxy", "v6only", "v4v6"];
/** Ignoring these options would admit other clients, or leave TLS unterminated. */
const BIND_UNSUPPORTED = ["ssl", "interface", "namespace", "proto"];

const PROXY_V2 = ["send-proxy-v2", "send-proxy-v2-ssl", "send-proxy-v2-ssl-cn"];
const SERVER_SUPPORTED = [...PROXY_V2, "send-proxy", "source", "port"];
/** Ignoring these options would send a client's bytes unencrypted, or to the wrong place. */
const SERVER_UNSUPPORTED = ["ssl", "socks4", "namespace", "interface", "redir", "proto", "usesrc"];
/** These do nothing in sni-router either: its own options override them, and there is only one server. */
const SERVER_REDUNDANT = ["check", "inter", "fall", "rise", "backup"];

export function readBindLine(line: string[], origin: Origin, report: ImportReport): BindLine {
  const [list = "", ...words] = line;
  const addresses = list.split(",").filter(Boolean).flatMap(expandRange);
  const options = readLineOptions(words, "bind");
  const unsupported = BIND_UNSUPPORTED.find((name) => options.has(name));
  if (unsupported) throw new ValueError(`the option ${unsupported} is not supported`, "Remove it.");
  reportIgnored(options, BIND_SUPPORTED, origin, report);
  return { addresses, acceptsProxy: options.has("accept-proxy"), isIpv6Only: options.has("v6only") };
}

function expandRange(text: string): IpAddress[] {
  const { host, port } = splitAddress(text);
  if (host === undefined) throw new ValueError("a port after a comma needs an address", "Write 443,*:8443.");
  const wildcardIp = /^(?:ipv|tcp)6@/.test(text) ? "::" : "0.0.0.0";
  const ip = host === "" || host === "*" ? wildcardIp : readIp(host);
  const [, from = port, to = from] = /^(\d+)-(.+)$/s.exec(port) ?? [];
  const [first, last] = [readHaproxyPort(from), readHaproxyPort(to)];
  if (last < first)
    throw new ValueError(`the range ${first}-${last} runs backwards`, `Write ${last}-${first}.`);
  return Array.from({ length: last - first + 1 }, (_, index) => ({ kind: "ip", ip, port: first + index }));
}

/** Converts a `server` line, and what sni-router appends to it, to a route's keys. */
export function readServerLine(
  [address = "", ...words]: string[],
  origin: Origin,
  report: ImportReport,
  { sendsProxyHeader, healthPath }: { sendsProxyHeader?: boolean; healthPath?: string } = {},
): Keys {
  const to = readServerAddress(address);
  const options = readLineOptions(words, "server");
  const isTransparent = /^client(?:ip)?$/.test(options.get("usesrc") ?? "");
  if (isTransparent) options.delete("usesrc");
  const unsupported = SERVER_UNSUPPORTED.find((name) => options.has(name));
  if (unsupported)
    report.warn(origin, `the option ${unsupported} is not supported, so this route's clients are refused`);
  if (unsupported || options.has("disabled") || Number(options.get("weight")) === 0)
    return { action: "block" };

  reportIgnored(options, [...SERVER_SUPPORTED, ...SERVER_REDUNDANT], origin, report);
  const isV2 = sendsProxyHeader || PROXY_V2.some((name) => options.has(name));
  const [source, port] = [options.get("source"), options.get("port")];
  return {
    to,
    proxy_protocol: isV2 ? "v2" : options.has("send-proxy") ? "v1" : undefined,
    source: isTransparent ? "client" : source && readIp(splitHostPort(source.replace(/:0$/, "")).host),
    health: (healthPath ?? port) ? { path: healthPath, port: port && readPort(port) } : undefined,
  };
}

function readServerAddress(word: string): string {
  const path = UNIX_PATH.exec(word)?.[1];
  if (path !== undefined) return `unix:${path}`;
  const { host, port } = splitAddress(word);
  if (host === undefined)
    throw new ValueError(`${quote(word)} has no port`, "Write host:port, without spaces.");
  rejectIpv6Literal(host);
  // The C library also accepts short and octal forms, such as 127.1.
  const name = ipaddr.IPv4.isValid(host) ? ipaddr.IPv4.parse(host).toString() : host;
  // To HAProxy these mean the address that the client dialled, which is on this machine.
  const isLocal = ["", "*", "0.0.0.0"].includes(name);
  const finalDot = name.endsWith(".") ? "." : "";
  return joinHostPort(isLocal ? "127.0.0.1" : readHostname(name) + finalDot, readHaproxyPort(port));
}

function reportIgnored(options: LineOptions, handled: string[], origin: Origin, report: ImportReport): void {
  const ignored = [...options.keys()].filter((name) => !handled.includes(name));
  if (ignored.length > 0) report.mistake(origin, `these options have no effect here: ${ignored.join(", ")}`);
}

/** Splits `[family@]host:port`. The host is undefined if there is no colon. */
function splitAddress(text: string): { host?: string; port: string } {
  const [, host, port = ""] = /^(.*):(.*)$/s.exec(text.replace(FAMILY_PREFIX, "")) ?? [];
  return { host, port };
}

/** Reads a port as HAProxy 2 does, which ignores a suffix such as the one in Compose's 443/tcp. */
function readHaproxyPort(text: string): number {
  return readPort(text.replace(/^(\d+)[/,;].*$/s, "$1"));
}

export function rejectIpv6Literal(host: string | undefined): void {
  if (host?.startsWith("["))
    throw new ValueError("a field cannot hold an IPv6 address", "Give a host name or an IPv4 address.");
}
