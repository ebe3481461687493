// The demo's backends, and the file that routes to them.
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { DemoBackend, LOOPBACK, listenOnLoopback } from "./backend.ts";

export interface Site {
  port: number;
  yaml: string;
}

// Milliseconds.
const FIRST_CRASH = 8000;
const DOWN_TIME = 14_000;
const UP_TIME = 25_000;

/** `logFile` is relative to the configuration file. */
export async function startSite(logFile: string | undefined): Promise<Site> {
  const start = (name: string, days: number): Promise<DemoBackend> => new DemoBackend([name], days).start();
  const [web, api, flaky, video, backup, apps] = await Promise.all([
    start("www.example.com", 83),
    start("api.example.com", 61),
    start("api.example.com", 61),
    start("video.example.com", 45),
    start("backup.example.com", 9),
    start("*.apps.example.com", 72),
  ]);
  void crashNowAndThen(flaky);
  const port = await freePort();
  const yaml = `# The demo's own file. Edit it here or in the UI; it is deleted when the demo ends.
workers: 1
listeners:
  https: ${LOOPBACK}:${port}
resolver:
  nameservers: [${LOOPBACK}:${await freePort()}] # none listens, so that no lookup leaves this host
${logFile ? `log:\n  to: ${logFile}\n  access: false\n` : ""}
routes:
  - host: [www.example.com, example.com]
    to: ${web.address}

  - host: api.example.com
    to: [${api.address}, ${flaky.address}] # the second fails now and then
    balance: least_connections

  - host: video.example.com
    to: ${video.address}

  - host: backup.example.com
    to: ${backup.address}
    bandwidth: 2MB

  - host: "*.apps.example.com"
    to: ${apps.address}

  - glob: "ads*.example.net"
    action: block
`;
  return { port, yaml };
}

async function freePort(): Promise<number> {
  const server = createServer();
  const port = await listenOnLoopback(server);
  await new Promise((resolve) => server.close(resolve));
  return port;
}

async function crashNowAndThen(backend: DemoBackend): Promise<never> {
  for (await sleep(FIRST_CRASH); ; await sleep(UP_TIME)) {
    backend.crash();
    await sleep(DOWN_TIME);
    // If a client has its port for the moment, it stays down for another round.
    await backend.start().catch(() => {});
  }
}
