// Readers for values that are URLs. These may hold passwords, so no message repeats them.

import { ignoreErrors } from "../../util/ignore-errors.ts";
import { DEFAULT_DOH_PATH, type DnsUpstream, UPSTREAM_PORTS } from "../dns-upstream.ts";
import { splitHostPort } from "./address.ts";
import { readHostname } from "./host.ts";
import { readStamp } from "./stamp.ts";
import { ValueError } from "./value-error.ts";

/** A proxy through which a route's backends are dialled. */
export interface Via {
  scheme: "socks5" | "http" | "https";
  host: string;
  port: number;
  credentials?: { user: string; password: string };
}

const PROXY_PORTS = { socks5: 1080, http: 80, https: 443 };
/** SOCKS5 sends the length of the user, and of the password, in one byte (RFC 1929). */
const MAX_CREDENTIAL_BYTES = 255;

export function readVia(text: string): Via {
  const [, written = "", userInfo, authority = ""] = /^(\w+):\/\/(?:(.*)@)?([^@/]+)\/?$/s.exec(text) ?? [];
  const scheme = written.toLowerCase().replace(/^socks5h$/, "socks5");
  const malformed = new ValueError(
    "this is not a site, or the URL of a proxy",
    "Write site:NAME, or socks5://, http:// or https://, then user:password@ if it needs them, then host:port.",
  );
  if (scheme !== "socks5" && scheme !== "http" && scheme !== "https") throw malformed;
  const via = ignoreErrors((): Via => {
    const { host, port = PROXY_PORTS[scheme] } = splitHostPort(decodeZone(authority));
    return { scheme, host: readHostname(host), port };
  });
  if (!via) throw malformed;
  if (!userInfo) return via;
  const [user = "", ...rest] = userInfo.split(":");
  return { ...via, credentials: { user: readCredential(user), password: readCredential(rest.join(":")) } };
}

/** In a URL, the % before a zone may itself be encoded (RFC 6874). */
function decodeZone(authority: string): string {
  return authority.replace(/%25(?=[a-z])/i, "%");
}

function readCredential(text: string): string {
  const decoded = ignoreErrors(() => decodeURIComponent(text));
  if (decoded === undefined)
    throw new ValueError("the proxy's credentials hold a stray %", "Write % as %25.");
  if (Buffer.byteLength(decoded) <= MAX_CREDENTIAL_BYTES) return decoded;
  throw new ValueError(
    `the proxy's user or password is over ${MAX_CREDENTIAL_BYTES} bytes`,
    "Use a shorter one.",
  );
}

export function readDnsUpstream(text: string): DnsUpstream {
  const [, scheme = "udp", rest = ""] = /^(?:(\w+):\/\/)?(.*)$/s.exec(text) ?? [];
  const transport = scheme.toLowerCase();
  if (transport === "sdns") return readStamp(text);
  if (transport === "https" || transport === "h3") {
    if (!URL.canParse(`https://${rest}`))
      throw new ValueError(
        "this is not a valid URL",
        `Write ${transport}://host/path. A URL cannot hold a %zone.`,
      );
    const url = new URL(`https://${rest}`);
    if (url.pathname === "/") url.pathname = DEFAULT_DOH_PATH;
    return { transport, url: url.href };
  }
  if (transport !== "udp" && transport !== "tcp" && transport !== "tls" && transport !== "quic") {
    throw new ValueError(
      `a ${transport}:// upstream is not supported`,
      "Use host[:port], udp://, tcp://, tls://, quic://, https://host/path, h3://host/path or an sdns:// stamp.",
    );
  }
  const { host, port = UPSTREAM_PORTS[transport] } = splitHostPort(decodeZone(rest.replace(/\/$/, "")));
  return { transport, host: readHostname(host), port };
}
