// The proxies that are compared. Each routes one name by SNI to the same backend, with no health checks.
import { resolve } from "node:path";
import { ROUTED_NAME } from "./load/workloads.ts";

export const BINARY = resolve(import.meta.dirname, "..", process.env.SNI_EDGE_BINARY ?? "dist/sni-edge");

/** What a proxy is to do. The addresses are `ip:port`. */
export interface Setup {
  protocol: "tls" | "quic" | "tcp";
  listen: string;
  backend: string;
}

export interface Contender {
  name: string;
  /** Peers with the same name are tunings of one program. Only the best of them is reported. */
  tuning?: string;
  /** Ours, and the peers that they are held against. */
  kind: "own" | "peer" | "variant";
  protocols: Setup["protocol"][];
  /** Written to a file named `config` in the working directory. */
  config(setup: Setup): string;
  command: string[];
  /** What the clients ask for, if not just the one name. */
  names?: string[];
}

export const routeName = (index: number): string => `host${index}.bench.test`;

export const labelOf = ({ name, tuning }: Contender): string => (tuning ? `${name}, ${tuning}` : name);

export function edgeConfig(
  { protocol, listen, backend }: Setup,
  { routes = 10, log = false, health = false, more = "" } = {},
): string {
  const names = [ROUTED_NAME, ...Array.from({ length: routes - 1 }, (_, index) => routeName(index))];
  const matches = protocol === "tcp" ? ["listeners: [front]"] : names.map((name) => `host: ${name}`);
  return [
    `listeners: { front: { listen: "${listen}", protocol: ${protocol} } }`,
    `resolver: { nameservers: [127.0.0.1] }`,
    `log: { access: ${log} }`,
    more,
    "routes:",
    ...matches.map((match) => `  - ${match}\n    to: ${backend}${health ? "" : "\n    health: false"}`),
    "",
  ].join("\n");
}

export function edge(
  name: string,
  settings: Parameters<typeof edgeConfig>[1] = {},
  ...flags: string[]
): Contender {
  return {
    name,
    kind: name === "sni-edge" ? "own" : "variant",
    protocols: ["tls", "quic", "tcp"],
    config: (setup) => edgeConfig(setup, settings),
    command: [BINARY, "run", "--no-tui", "-c", "config", ...flags],
  };
}

export const UNBATCHED = edge("sni-edge, batching off", { more: "batching: false" });

function haproxy(tuning: string, { global = "", options = [] as string[], bind = "" }): Contender {
  const config = ({ listen, backend }: Setup): string => `global
  maxconn 9500
  maxpipes 200
  ${global}
defaults
  mode tcp
  timeout connect 5s
  timeout client 1h
  timeout server 1h
  ${options.map((option) => `option ${option}`).join("\n  ")}
frontend front
  bind ${listen} ${bind}
  tcp-request inspect-delay 10s
  tcp-request content accept if { req.ssl_hello_type 1 }
  use_backend back if { req.ssl_sni -i ${ROUTED_NAME} }
backend back
  server app ${backend}
`;
  const command = ["haproxy", "-db", "-f", "config"];
  return { name: "HAProxy", tuning, kind: "peer", protocols: ["tls"], config, command };
}

function nginx(tuning: string, { events = "", server = "", udp = "" }): Contender {
  // It cannot read a name from QUIC, so there it passes every datagram to the one backend.
  const serve = ({ protocol, listen }: Setup): string =>
    protocol === "quic"
      ? `listen ${listen} udp ${udp}; proxy_pass back;`
      : `listen ${listen}; ssl_preread on; proxy_pass $backend;`;
  const config = (setup: Setup): string => `load_module /usr/lib/nginx/modules/ngx_stream_module.so;
daemon off; master_process off; pid nginx.pid;
events { worker_connections 19000; ${events} }
stream {
  map $ssl_preread_server_name $backend { ${ROUTED_NAME} back; }
  upstream back { server ${setup.backend}; }
  server { ${serve(setup)} ${server} }
}
`;
  const command = ["nginx", "-p", ".", "-c", "config", "-e", "stderr"];
  return { name: "nginx", tuning, kind: "peer", protocols: ["tls", "quic"], config, command };
}

const SMART = { options: ["tcp-smart-accept", "tcp-smart-connect"], bind: "defer-accept" };
const SPLICING = { ...SMART, options: [...SMART.options, "splice-request", "splice-response"] };

export const SPLICING_HAPROXY = haproxy("1 MB pipes", { ...SPLICING, global: "tune.pipesize 1048576" });

export const PEERS: Contender[] = [
  haproxy("defaults", {}),
  haproxy("smart accept", SMART),
  haproxy("256 kB buffers", { ...SMART, global: "tune.bufsize 262144" }),
  haproxy("64 kB pipes", SPLICING),
  SPLICING_HAPROXY,
  nginx("defaults", {}),
  nginx("256 kB buffers", {
    events: "multi_accept on;",
    server: "proxy_buffer_size 256k;",
    udp: "rcvbuf=4m sndbuf=4m",
  }),
  {
    // It has nothing to tune.
    name: "sniproxy",
    kind: "peer",
    protocols: ["tls"],
    config: ({ listen, backend }) =>
      `listener ${listen} {\n protocol tls\n}\ntable {\n ${ROUTED_NAME} ${backend}\n}\n`,
    command: ["sniproxy", "-f", "-n", "19500", "-c", "config"],
  },
];
