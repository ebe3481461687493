// Third-party servers, each a single foreground process on loopback. Where a function takes `inside`, that is the
// loopback of a host from namespaces.ts.
import { chownSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeCertificate } from "../support/certificates.ts";
import { isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { Program, run } from "../support/program.ts";
import { defer, makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { isRoot } from "./needs.ts";

const VERSIONS = "/usr/lib/postgresql";
if (existsSync(VERSIONS)) process.env.PATH += `:${VERSIONS}/${readdirSync(VERSIONS).sort().at(-1)}/bin`;

const NOBODY = 65_534;
/** PostgreSQL refuses to run as root. */
const UNPRIVILEGED = isRoot ? ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"] : [];

export async function serve(command: string[], cwd: string, port: number): Promise<Program> {
  const program = new Program(command, { cwd });
  await until(`${command[0]} to listen`, () => {
    if (program.status !== undefined) throw new Error(`${command[0]} ended: ${program.stderr}`);
    return isListening(port);
  });
  return program;
}

/** Writes the files of an nginx with one server, which has a certificate for `name` and these directives. */
export function configureNginx(name: string, directives: string) {
  const [dir, { key, cert }] = [makeTempDir(), makeCertificate([name])];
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
      log_format brief "$proxy_protocol_addr $uri";
      server {
        ssl_protocols TLSv1.2 TLSv1.3; ssl_certificate cert.pem; ssl_certificate_key key.pem;
        ${directives}
      }
    }`,
  );
  const command = ["nginx", "-p", dir, "-c", "nginx.conf", "-e", "error.log"];
  return { dir, command, cert, certPath: join(dir, "cert.pem") };
}

/** An HTTP/2 site with its own certificate. Its page is the name, then the client if PROXY headers name one. */
export async function startNginx(name: string, { proxyProtocol = false } = {}) {
  const port = await freePort();
  const client = proxyProtocol
    ? " $proxy_protocol_addr $proxy_protocol_port $proxy_protocol_server_port"
    : "";
  const { dir, command, cert, certPath } = configureNginx(
    name,
    `listen 127.0.0.1:${port} ssl http2 ${proxyProtocol ? "proxy_protocol" : ""};
    return 200 "site ${name} $server_protocol${client}";`,
  );
  const launch = () => serve(command, dir, port);
  let nginx = await launch();
  return {
    name,
    address: `127.0.0.1:${port}`,
    cert,
    certPath,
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

/** Starts an sshd that takes one new key, and gives the command that logs in to it. */
export async function startSshd(inside: string[] = []) {
  const [dir, port] = [makeTempDir(), await freePort()];
  const [host, user, known] = [join(dir, "host"), join(dir, "user"), join(dir, "known_hosts")];
  for (const key of [host, user]) await run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key]);
  writeFileSync(known, `server ${readFileSync(`${host}.pub`, "utf8")}`);
  if (isRoot) mkdirSync("/run/sshd", { recursive: true });
  const options = (...settings: string[]) => settings.flatMap((setting) => ["-o", setting]);
  const sshd = new Program([
    ...inside,
    String(Bun.which("sshd", { PATH: process.env.PATH })),
    ...["-D", "-e", "-f", "/dev/null", "-h", host],
    ...options(
      `ListenAddress=127.0.0.1:${port}`,
      `AuthorizedKeysFile=${user}.pub`,
      "AuthenticationMethods=publickey",
      "StrictModes=no",
      "PidFile=none",
    ),
  ]);
  await until("sshd to listen", () => sshd.stderr.includes("listening"));
  const login = (through = port, address = "127.0.0.1") => [
    ...["ssh", "-t", "-F", "/dev/null", "-i", user, "-p", String(through)],
    ...options(`UserKnownHostsFile=${known}`, "HostKeyAlias=server", "BatchMode=yes", "IdentitiesOnly=yes"),
    address,
  ];
  return { sshd, port, login };
}

export async function startPostgres(name: string, inside: string[] = []) {
  const [cwd, port, { key, cert }] = [makeTempDir(), await freePort(), makeCertificate([name])];
  for (const [file, text] of Object.entries({ key, cert }))
    writeFileSync(join(cwd, file), text, { mode: 0o600 });
  if (isRoot) for (const file of [".", "key", "cert"]) chownSync(join(cwd, file), NOBODY, NOBODY);
  await run([...UNPRIVILEGED, "initdb", "--no-sync", "--auth=trust", "--username=me", "data"], { cwd });
  const settings = {
    listen_addresses: "127.0.0.1",
    port,
    unix_socket_directories: "",
    cluster_name: name,
    ssl: "on",
    ssl_key_file: "../key",
    ssl_cert_file: "../cert",
  };
  const server = new Program(
    [
      ...inside,
      ...UNPRIVILEGED,
      "postgres",
      "-D",
      "data",
      ...Object.entries(settings).map(([key, value]) => `--${key}=${value}`),
    ],
    { cwd },
  );
  defer(() => {
    server.signal("SIGQUIT");
    return server.exited();
  });
  await until("PostgreSQL to start", () => server.stderr.includes("ready to accept"));
  return { name, address: `127.0.0.1:${port}`, cert: join(cwd, "cert") };
}
