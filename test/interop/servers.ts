// Third-party servers, each a single foreground process on loopback.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeCertificate } from "../support/certificates.ts";
import { isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { Program } from "../support/program.ts";
import { makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";

export async function serve(command: string[], cwd: string, port: number): Promise<Program> {
  const program = new Program(command, { cwd });
  await until(`${command[0]} to listen`, () => {
    if (program.status !== undefined) throw new Error(`${command[0]} ended: ${program.stderr}`);
    return isListening(port);
  });
  return program;
}

/** An HTTP/2 site with its own certificate. Its page is the name, then the client if PROXY headers name one. */
export async function startNginx(name: string, { proxyProtocol = false } = {}) {
  const [dir, port, { key, cert }] = [makeTempDir(), await freePort(), makeCertificate([name])];
  const client = proxyProtocol
    ? " $proxy_protocol_addr $proxy_protocol_port $proxy_protocol_server_port"
    : "";
  const tempPaths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (it) => `${it}_temp_path ${it};`,
  );
  writeFileSync(join(dir, "key.pem"), key);
  writeFileSync(join(dir, "cert.pem"), cert);
  writeFileSync(
    join(dir, "nginx.conf"),
    `daemon off; master_process off; pid nginx.pid; error_log error.log;
    events {}
    http {
      access_log off; ${tempPaths.join(" ")}
      server {
        listen 127.0.0.1:${port} ssl http2 ${proxyProtocol ? "proxy_protocol" : ""};
        ssl_protocols TLSv1.2 TLSv1.3; ssl_certificate cert.pem; ssl_certificate_key key.pem;
        return 200 "site ${name} $server_protocol${client}";
      }
    }`,
  );
  const launch = () => serve(["nginx", "-p", dir, "-c", "nginx.conf", "-e", "error.log"], dir, port);
  let nginx = await launch();
  return {
    name,
    address: `127.0.0.1:${port}`,
    cert,
    certPath: join(dir, "cert.pem"),
    stop: () => nginx.stop(),
    async start() {
      nginx = await launch();
    },
  };
}

/** Passes TCP to `port` on loopback, with the given options on its `server` line. Returns its own port. */
export async function startHaproxy(port: number, serverOptions: string): Promise<number> {
  const [dir, front] = [makeTempDir(), await freePort()];
  writeFileSync(
    join(dir, "haproxy.cfg"),
    `global
      maxconn 50
    listen front
      bind 127.0.0.1:${front}
      timeout connect 1m
      timeout client 1m
      timeout server 1m
      server edge 127.0.0.1:${port} ${serverOptions}\n`,
  );
  await serve(["haproxy", "-db", "-f", "haproxy.cfg"], dir, front);
  return front;
}
