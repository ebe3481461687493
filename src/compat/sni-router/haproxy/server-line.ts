import ipaddr from "ipaddr.js";
import { joinHostPort } from "../../../address/socket-address.ts";
import { quote } from "../../../model/problem.ts";
import { readIp, readPort, splitHostPort } from "../../../model/values/address.ts";
import { readHostname } from "../../../model/values/host.ts";
import { ValueError } from "../../../model/values/value-error.ts";
import type { ImportReport, Origin } from "../../import-report.ts";
import type { Keys } from "../../imported-config.ts";
import { readHaproxyPort, rejectIpv6Literal, splitHaproxyAddress } from "./address.ts";
import { readLineOptions, reportIgnoredOptions } from "./options.ts";

const UNIX_PATH = /^(?:unix@|uxst@|(?=\/))(.+)$/;
const PROXY_V2 = ["send-proxy-v2", "send-proxy-v2-ssl", "send-proxy-v2-ssl-cn"];
const SUPPORTED = [...PROXY_V2, "send-proxy", "source", "port"];
/** Ignoring these options would send a client's bytes unencrypted, or to the wrong place. */
const UNSUPPORTED = ["ssl", "socks4", "namespace", "interface", "redir", "proto", "usesrc"];
/** These do nothing in sni-router either: its own options override them, and there is only one server. */
const REDUNDANT = ["check", "inter", "fall", "rise", "backup"];

/** Converts a `server` line, and what sni-router appends to it, to a route's keys. Throws a ValueError. */
export function readServerLine(
  [address = "", ...words]: string[],
  origin: Origin,
  report: ImportReport,
  { sendsProxyHeader, healthPath }: { sendsProxyHeader?: boolean; healthPath?: string } = {},
): Keys {
  const to = readAddress(address);
  const options = readLineOptions(words, "server");
  const isTransparent = /^client(?:ip)?$/.test(options.get("usesrc") ?? "");
  if (isTransparent) options.delete("usesrc");
  const unsupported = UNSUPPORTED.find((name) => options.has(name));
  if (unsupported)
    report.warn(origin, `the option ${unsupported} is not supported, so this route's clients are refused`);
  if (unsupported || options.has("disabled") || Number(options.get("weight")) === 0)
    return { action: "block" };

  const ignored = [...options.keys()].filter((name) => ![...SUPPORTED, ...REDUNDANT].includes(name));
  reportIgnoredOptions(ignored, origin, report);
  const isV2 = sendsProxyHeader || PROXY_V2.some((name) => options.has(name));
  const [source, port] = [options.get("source"), options.get("port")];
  return {
    to,
    proxy_protocol: isV2 ? "v2" : options.has("send-proxy") ? "v1" : undefined,
    source: isTransparent ? "client" : source && readIp(splitHostPort(source.replace(/:0$/, "")).host),
    health: (healthPath ?? port) ? { path: healthPath, port: port && readPort(port) } : undefined,
  };
}

function readAddress(word: string): string {
  const path = UNIX_PATH.exec(word)?.[1];
  if (path !== undefined) return `unix:${path}`;
  const { host, port } = splitHaproxyAddress(word);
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
