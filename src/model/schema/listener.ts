import { HTTPS_PORT } from "../constants.ts";
import { quote } from "../problem.ts";
import { readListenRange, readPort } from "../values/address.ts";
import { ValueError } from "../values/value-error.ts";
import { ACCESS_KEYS, accessLog, ranges, TEXT_OR_NUMBER } from "./common.ts";
import { choice, flag, parseBoolean } from "./scalars.ts";
import { type KeyTable, section } from "./section.ts";
import { scalar, type ValueOf } from "./value-type.ts";

export const listenerSchema = section({
  listen: {
    type: scalar(readListenRange, TEXT_OR_NUMBER),
    hasBuilder: true,
    label: "Address",
    help: "A port for every address, or 192.0.2.1:443, [::1]:443 or unix:/run/edge.sock. For tcp, also 7000-7010.",
  },
  protocol: {
    type: choice("tls", "http", "tcp", "quic", "postgres"),
    default: "tls",
    help: "Where the name is read from. tcp reads none.",
  },
  ipv6_only: { type: flag, default: false, label: "IPv6 only", help: "Leaves the port free on IPv4." },
  reuse_port: {
    type: flag,
    default: false,
    label: "Share the port",
    help: "Lets another process listen on it too.",
  },
  /** These peers must send a PROXY header, and no others may. */
  accept_proxy: {
    type: ranges,
    default: [],
    ifUnset: "from no one",
    label: "Accept PROXY",
    help: "The load balancers that send a PROXY header, such as 10.0.0.0/8.",
  },
  redirect_https: {
    type: scalar(readRedirectPort, { type: ["boolean", "integer", "string"] }),
    hasBuilder: true,
    default: false,
    httpOnly: true,
    label: "Redirect",
    help: "yes sends requests that no route takes to HTTPS. A port may stand in its place.",
  },
  ...ACCESS_KEYS,
  access_log: {
    type: accessLog,
    hasBuilder: true,
    ifUnset: "the usual one",
    help: "A file of its own, or no.",
  },
  dump_requests: { type: flag, help: "Logs the bytes of requests that cannot be read." },
  /** A malformed, oversized or cut-off request counts as one without a name, instead of being refused. */
  route_unreadable: {
    type: flag,
    label: "Unreadable",
    help: "Sends what cannot be read to the default route.",
  },
} satisfies KeyTable);

export type ListenerKeys = ValueOf<typeof listenerSchema>;

function readRedirectPort(text: string): number | "requested" | false {
  if (text.toLowerCase() === "requested") return "requested";
  const enabled = parseBoolean(text);
  if (enabled !== undefined) return enabled && HTTPS_PORT;
  // A single digit is refused: some tools write true as 1, and nobody serves HTTPS on that port.
  if (/^\d{2,}$/.test(text)) return readPort(text);
  throw new ValueError(
    `${quote(text)} is not true, false or an HTTPS port`,
    "Write true for port 443, or the port.",
  );
}
