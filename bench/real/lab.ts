// Real servers from Debian on the server's host, the files that they serve, and a host for their clients.
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeCertificate } from "../../src/protocol/certificate.ts";
import type { Contender, Setup } from "../contenders.ts";
import { ROUTED_NAME } from "../load/workloads.ts";
import type { CongestionControl } from "../network.ts";
import { Program } from "../program.ts";
import { nextPorts, RunningProxy } from "../proxy.ts";
import { DIRECT_NAME, EDGE_IP, Host, SERVER_IP } from "./hosts.ts";

export const HTTPS_PORT = 443;
export const SSH_PORT = 22;

/** Where a client connects, and the proxy that listens there, if any. */
export interface Target {
  name: string;
  port: number;
  proxy?: RunningProxy;
  contender?: Contender;
}

/** Under /RATE/, nginx sends a file at RATE bytes a second. A PUT to /upload replaces the last. */
const nginxConfig = (files: string): string => `daemon off; master_process off; pid nginx.pid;
events { worker_connections 4096; }
http {
  access_log off; keepalive_requests 1000000; client_max_body_size 0;
  client_body_temp_path ${files}/uploads; client_body_buffer_size 1m;
  ${["proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`).join(" ")}
  server {
    listen ${HTTPS_PORT} ssl http2 backlog=4096;
    ssl_protocols TLSv1.3; ssl_certificate cert; ssl_certificate_key key;
    root ${files};
    location ~ ^/(?<rate>\\d+)/(?<file>\\d+)$ { limit_rate $rate; alias ${files}/$file; }
    location /upload { dav_methods PUT; }
  }
}
`;

export class Lab {
  readonly client: Host;
  readonly server: Host;
  /** In memory, so that no disk is measured. */
  readonly files = mkdtempSync("/dev/shm/sni-edge-bench-");
  private readonly certificate = { ...makeCertificate([ROUTED_NAME, DIRECT_NAME]) };
  private readonly sizes = new Set<number>();

  private constructor(client: Host, server: Host) {
    this.client = client;
    this.server = server;
    process.on("exit", () => rmSync(this.files, { recursive: true, force: true }));
  }

  /** It lasts until the benchmark ends. */
  static async start(): Promise<Lab> {
    const lab = new Lab(await Host.start("10.1.0", "wan"), await Host.start("10.2.0", "lan"));
    const { inside } = lab.server;
    await lab.startNginx(lab.server);
    await new Program(
      [
        ...inside,
        "gtlsserver",
        "--quiet",
        `--htdocs=${lab.files}`,
        SERVER_IP,
        `${HTTPS_PORT}`,
        "key",
        "cert",
      ],
      lab.certificate,
    ).listening(HTTPS_PORT, true);
    return lab;
  }

  /** Serves the files over HTTPS, at all of the host's addresses. */
  startNginx({ inside }: Host): Promise<Program> {
    return new Program([...inside, "nginx", "-p", ".", "-c", "config", "-e", "stderr"], {
      ...this.certificate,
      config: nginxConfig(this.files),
    }).listening(HTTPS_PORT);
  }

  setControl(control: CongestionControl): void {
    this.client.setControl(control);
    this.server.setControl(control);
  }

  /** The name of a file with that many bytes. */
  file(size: number): string {
    if (!this.sizes.has(size)) writeFileSync(join(this.files, String(size)), randomBytes(size));
    this.sizes.add(size);
    return String(size);
  }

  /** Calls `use` with a target for each contender that speaks the protocol, and last with the server itself. */
  async withTargets<T>(
    protocol: Setup["protocol"],
    contenders: Contender[],
    use: (targets: Target[]) => Promise<T>,
  ): Promise<T> {
    const backendPort = protocol === "tcp" ? SSH_PORT : HTTPS_PORT;
    const targets: Target[] = [];
    for (const contender of contenders.filter(({ protocols }) => protocols.includes(protocol))) {
      const port = nextPorts().front;
      const setup = { protocol, listen: `${EDGE_IP}:${port}`, backend: `${SERVER_IP}:${backendPort}` };
      const proxy = await new RunningProxy(contender, setup).listening(port, protocol === "quic");
      targets.push({ name: ROUTED_NAME, port, proxy, contender });
    }
    const result = await use([...targets, { name: DIRECT_NAME, port: backendPort }]);
    for (const { proxy } of targets) await proxy?.stop();
    return result;
  }
}
