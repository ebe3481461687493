// The proxies that are compared. Each routes one name by SNI to the same backend, with no health checks.
import { ROUTED_NAME } from "./load/workloads.ts";

export const BINARY = new URL(`../${process.env.SNI_EDGE_BINARY ?? "dist/sni-edge"}`, import.meta.url)
  .pathname;

export interface Ports {
  front: number;
  back: number;
}

export interface Contender {
  name: string;
  /** Ours, and the peers that they are held against. */
  kind: "own" | "peer" | "variant";
  /** Written to a file named `config` in the working directory. */
  config(ports: Ports): string;
  command: string[];
  /** What the clients ask for, if not just the one name. */
  names?: string[];
}

export const routeName = (index: number): string => `host${index}.bench.test`;

export function edgeConfig(
  { front, back }: Ports,
  { routes = 10, log = false, health = false, more = "" } = {},
): string {
  const names = [ROUTED_NAME, ...Array.from({ length: routes - 1 }, (_, index) => routeName(index))];
  return [
    `listeners: { https: { listen: "127.0.0.1:${front}" } }`,
    `resolver: { nameservers: [127.0.0.1] }`,
    `log: { access: ${log} }`,
    more,
    "routes:",
    ...names.map(
      (name) => `  - host: ${name}\n    to: 127.0.0.1:${back}${health ? "" : "\n    health: false"}`,
    ),
    "",
  ].join("\n");
}

export function edge(
  name: string,
  settings: Parameters<typeof edgeConfig>[1] = {},
  ...flags: string[]
): Contender {
  const command = [BINARY, "run", "--no-tui", "-c", "config", ...flags];
  return {
    name,
    kind: name === "sni-edge" ? "own" : "variant",
    config: (ports) => edgeConfig(ports, settings),
    command,
  };
}

function haproxy(name: string, { global = "", options = [] as string[], bind = "" }): Contender {
  const config = ({ front, back }: Ports): string => `global
  maxconn 9500
  ${global}
defaults
  mode tcp
  timeout connect 5s
  timeout client 1h
  timeout server 1h
  ${options.map((option) => `option ${option}`).join("\n  ")}
frontend front
  bind 127.0.0.1:${front} ${bind}
  tcp-request inspect-delay 10s
  tcp-request content accept if { req.ssl_hello_type 1 }
  use_backend back if { req.ssl_sni -i ${ROUTED_NAME} }
backend back
  server app 127.0.0.1:${back}
`;
  return { name, kind: "peer", config, command: ["haproxy", "-db", "-f", "config"] };
}

function nginx(name: string, { events = "", server = "" }): Contender {
  const config = ({ front, back }: Ports): string => `load_module /usr/lib/nginx/modules/ngx_stream_module.so;
daemon off; master_process off; pid nginx.pid;
events { worker_connections 19000; ${events} }
stream {
  map $ssl_preread_server_name $backend { ${ROUTED_NAME} back; }
  upstream back { server 127.0.0.1:${back}; }
  server { listen 127.0.0.1:${front}; ssl_preread on; proxy_pass $backend; ${server} }
}
`;
  return { name, kind: "peer", config, command: ["nginx", "-p", ".", "-c", "config", "-e", "stderr"] };
}

const SMART = ["tcp-smart-accept", "tcp-smart-connect"];

export const PEERS: Contender[] = [
  haproxy("HAProxy", {}),
  haproxy("HAProxy, tuned for connections", { options: SMART, bind: "defer-accept" }),
  haproxy("HAProxy, tuned for bulk", {
    global: "tune.pipesize 1048576\n  maxpipes 100",
    options: [...SMART, "splice-request", "splice-response"],
    bind: "defer-accept",
  }),
  nginx("nginx", {}),
  nginx("nginx, tuned", { events: "multi_accept on;", server: "proxy_buffer_size 256k;" }),
  {
    // It has nothing to tune.
    name: "sniproxy",
    kind: "peer",
    config: ({ front, back }) =>
      `listener 127.0.0.1:${front} {\n protocol tls\n}\ntable {\n ${ROUTED_NAME} 127.0.0.1:${back}\n}\n`,
    command: ["sniproxy", "-f", "-n", "19500", "-c", "config"],
  },
];
