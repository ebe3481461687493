import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { DemoBackend, LOOPBACK, listenOnLoopback } from "./backend.ts";
import { DemoSite } from "./site.ts";

const FIRST_CRASH_MS = 8000;
const DOWN_MS = 14_000;
const UP_MS = 25_000;

/** Starts the backends, and returns a configuration and a site for them. `logFile` is relative to its file. */
export async function startDemoBackends(
  logFile: string | undefined,
): Promise<{ port: number; dnsPort: number; yaml: string; site: DemoSite }> {
  const start = (days: number, ...names: string[]): Promise<DemoBackend> =>
    new DemoBackend(names, days).start();
  const [web, api, flaky, video, backup, apps, photos] = await Promise.all([
    start(83, "www.example.com", "example.com"),
    start(61, "api.example.com"),
    start(61, "api.example.com"),
    start(45, "video.example.com"),
    start(5, "backup.example.com"),
    start(72, "*.apps.example.com"),
    start(77, "photos.example.com"),
  ]);
  void crashPeriodically(flaky);
  const [port, dnsPort] = await Promise.all([freePort(), freePort()]);
  const routerAddress = `${LOOPBACK}:${port}`;
  const site = new DemoSite(routerAddress, photos.address);
  const yaml = `# The demo's own file. Edit it here or in the UI; it is deleted when the demo ends.
workers: 1
listeners:
  https: ${routerAddress}
sites:
  home: { key: "${site.fingerprint}", address: "${routerAddress}" }
resolver:
  nameservers: [${LOOPBACK}:${dnsPort}]
dns:
  listen: ${LOOPBACK}:${dnsPort}
  redirect: [example.com, "*.example.*"]
  ipv4: ${LOOPBACK}
  upstream: ${LOOPBACK}:${await freePort()} # none listens, so that no lookup leaves this host
${logFile ? `log:\n  to: ${logFile}\n  access: false\n` : ""}
routes:
  - host: [www.example.com, example.com]
    to: ${web.address}
    health: { path: /healthz }

  - host: api.example.com
    to: [${api.address}, ${flaky.address}] # the second fails now and then
    health: { path: /healthz }
    balance: least_connections

  - host: video.example.com
    to: ${video.address}
    health: { path: /healthz }

  - host: backup.example.com
    to: ${backup.address}
    health: { path: /healthz }
    bandwidth: 2MB

  - host: "*.apps.example.com"
    to: ${apps.address}
    health: { path: /healthz }

  - host: photos.example.com
    to: ${photos.address}
    via: site:home
    health: { path: /healthz }

  - glob: "ads*.example.net"
    action: block
`;
  return { port, dnsPort, yaml, site };
}

export async function freePort(): Promise<number> {
  const server = createServer();
  const port = await listenOnLoopback(server);
  await new Promise((resolve) => server.close(resolve));
  return port;
}

async function crashPeriodically(backend: DemoBackend): Promise<never> {
  for (await sleep(FIRST_CRASH_MS); ; await sleep(UP_MS)) {
    backend.crash();
    await sleep(DOWN_MS);
    // If a client happens to be using the port, the backend stays down for another round.
    await backend.start().catch(() => {});
  }
}
