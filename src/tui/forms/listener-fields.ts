import { COMMAS, defineFields, FLAG, type Texts } from "./field.ts";
import { ACCESS } from "./route-fields.ts";

const USUAL = {
  listen: {
    label: "Address",
    help: "A port for every address, or 192.0.2.1:443, [::1]:443 or unix:/run/edge.sock. For tcp, also 7000-7010.",
  },
  protocol: {
    blank: "tls",
    choices: ["http", "tcp", "quic", "postgres"],
    help: "Where the name is read from. tcp reads none.",
  },
  redirect_https: {
    label: "Redirect",
    blank: "no",
    applies: ({ protocol }: Texts) => protocol === "http",
    help: "yes sends requests that no route takes to HTTPS. A port may stand in its place.",
  },
};

const RARE = {
  ...ACCESS,
  accept_proxy: {
    label: "Accept PROXY",
    blank: "from no one",
    separator: COMMAS,
    help: "The load balancers that send a PROXY header, such as 10.0.0.0/8.",
  },
  access_log: { blank: "the usual one", help: "A file of its own, or no." },
  ipv6_only: { ...FLAG, label: "IPv6 only", help: "Leaves the port free on IPv4." },
  reuse_port: { ...FLAG, label: "Share the port", help: "Lets another process listen on it too." },
  dump_requests: { ...FLAG, help: "Logs the bytes of requests that cannot be read." },
  route_unreadable: { ...FLAG, label: "Unreadable", help: "Sends what cannot be read to the default route." },
};

/** Those that are keys of the file. */
export const LISTENER_KEYS = [...defineFields(USUAL), ...defineFields(RARE, { more: true })];

export const LISTENER_FIELDS = [
  ...defineFields({ name: { help: "What routes call it, such as https." } }),
  ...LISTENER_KEYS,
];
