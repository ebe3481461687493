import { COMMAS, type FieldSpec } from "./field.ts";
import { ACCESS } from "./route-fields.ts";

const FLAG = { blank: "no", choices: ["yes"], more: true };

export const LISTENER_KEYS: FieldSpec[] = [
  {
    key: "listen",
    label: "Address",
    help: "A port for every address, or 192.0.2.1:443, [::1]:443 or unix:/run/edge.sock. For tcp, also 7000-7010.",
  },
  {
    key: "protocol",
    label: "Protocol",
    blank: "tls",
    choices: ["http", "tcp", "quic", "postgres"],
    help: "Where the name is read from. tcp reads none.",
  },
  {
    key: "redirect_https",
    label: "Redirect",
    blank: "no",
    applies: ({ protocol }) => protocol === "http",
    help: "yes sends requests that no route takes to HTTPS. A port may stand in its place.",
  },
  ...ACCESS,
  {
    key: "accept_proxy",
    label: "Accept PROXY",
    blank: "from no one",
    more: true,
    separator: COMMAS,
    help: "The load balancers that send a PROXY header, such as 10.0.0.0/8.",
  },
  {
    key: "access_log",
    label: "Access log",
    blank: "the usual one",
    more: true,
    help: "A file of its own, or no.",
  },
  { ...FLAG, key: "ipv6_only", label: "IPv6 only", help: "Leaves the port free on IPv4." },
  { ...FLAG, key: "reuse_port", label: "Share the port", help: "Lets another process listen on it too." },
  {
    ...FLAG,
    key: "dump_requests",
    label: "Dump requests",
    help: "Logs the bytes of requests that cannot be read.",
  },
  {
    ...FLAG,
    key: "route_unreadable",
    label: "Unreadable",
    help: "Sends what cannot be read to the default route.",
  },
];

export const LISTENER_FIELDS: FieldSpec[] = [
  { key: "name", label: "Name", help: "What routes call it, such as https." },
  ...LISTENER_KEYS,
];
