// A route's host and port, which become a `server` line of HAProxy's.
import ipaddr from "ipaddr.js";
import { joinHostPort } from "../../../address/socket-address.ts";
import { quote } from "../../../model/problem.ts";
import { readIp, readPort, splitHostPort } from "../../../model/values/address.ts";
import { readHostname } from "../../../model/values/host.ts";
import { ValueError } from "../../../model/values/value-error.ts";
import type { Draft, Keys, Origin } from "../../draft.ts";
import { readOptions, takeOption } from "./options.ts";

/** What sni-router sets for all the backends of a kind. */
export interface ServerDefaults {
  sendsProxyHeader: boolean;
  healthPath?: string;
}

export const FAMILY_PREFIX = /^(?:stream\+)?(?:ipv[46]|ip|tcp[46]?)@/;
const UNIX_PATH = /^(?:unix@|uxst@|(?=\/))(.+)$/;
/** Without them, a client's bytes would go unencrypted, or somewhere else. */
const UNSUPPORTED = ["ssl", "socks4", "namespace", "interface", "redir", "proto", "usesrc"];
/** sni-router's own options follow, and override these. With one server, `backup` changes nothing. */
const OVERRIDDEN = ["check", "inter", "fall", "rise", "backup"];

/** The keys of a route that forwards to the server. Throws a ValueError. */
export function readServer(
  [address = "", ...words]: readonly string[],
  { sendsProxyHeader, healthPath }: ServerDefaults,
  origin: Origin,
  draft: Draft,
): Keys {
  const to = readServerAddress(address);
  const options = readOptions(words, "server");
  const take = (name: string): string | undefined => takeOption(options, name);
  const isTransparent = /^client(?:ip)?$/.test(options.get("usesrc") ?? "") && take("usesrc");
  const unsupported = UNSUPPORTED.find((name) => options.has(name));
  if (unsupported)
    draft.warn(origin, `the option ${unsupported} is not supported, so this route's clients are refused`);
  if (unsupported || options.has("disabled") || Number(options.get("weight")) === 0)
    return { action: "block" };

  const v1 = take("send-proxy") !== undefined;
  const v2 =
    ["", "-ssl", "-ssl-cn"].map((end) => take(`send-proxy-v2${end}`)).includes("") || sendsProxyHeader;
  const [source, port] = [take("source"), take("port")];
  const ignored = [...options.keys()].filter((name) => !OVERRIDDEN.includes(name));
  if (ignored.length > 0) draft.mistake(origin, `these options have no effect here: ${ignored.join(", ")}`);
  return {
    to,
    proxy_protocol: v2 ? "v2" : v1 ? "v1" : undefined,
    source: isTransparent ? "client" : source && readIp(splitHostPort(source.replace(/:0$/, "")).host),
    health: (healthPath ?? port) ? { path: healthPath, port: port && readPort(port) } : undefined,
  };
}

/** HAProxy 2 stops reading a port at the first sign that is no digit, as in Compose's 443/tcp. */
export function readLoosePort(text: string): number {
  return readPort(text.replace(/^(\d+)[/,;].*$/s, "$1"));
}

function readServerAddress(word: string): string {
  const path = UNIX_PATH.exec(word)?.[1];
  if (path !== undefined) return `unix:${path}`;
  const [, host, port = ""] = /^(.*):(.*)$/s.exec(word.replace(FAMILY_PREFIX, "")) ?? [];
  if (host === undefined)
    throw new ValueError(`${quote(word)} has no port`, "Write host:port, without spaces.");
  if (host.startsWith("["))
    throw new ValueError("a field cannot hold an IPv6 address", "Give a host name or an IPv4 address.");
  // The C library also takes short and octal forms, such as 127.1.
  const name = ipaddr.IPv4.isValid(host) ? ipaddr.IPv4.parse(host).toString() : host;
  // These stand for the address that the client dialled, which is this machine's.
  const isLocal = ["", "*", "0.0.0.0"].includes(name);
  const finalDot = name.endsWith(".") ? "." : "";
  return joinHostPort(isLocal ? "127.0.0.1" : readHostname(name) + finalDot, readLoosePort(port));
}
