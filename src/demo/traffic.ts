import { Resolver } from "node:dns";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "node:tls";
import { LOOPBACK, MAX_CHUNK, ZEROS } from "./backend.ts";

/** One kind of client. The numbers are averages. */
interface Profile {
  names: string[];
  /** New connections per second. */
  rate: number;
  /** How long a connection lasts. */
  seconds: number;
  /** Bytes per second in each direction. */
  down: number;
  up: number;
  alpn: string;
}

const APP_NAMES = ["wiki", "chat", "git"].map((app) => `${app}.apps.example.com`);
const UNROUTED_NAMES = ["shop.example.com", "shop.example.com", "mail.example.com", "old.example.org"];
const PROFILES: Profile[] = [
  { names: ["www.example.com", "example.com"], rate: 3, seconds: 2, down: 90_000, up: 2000, alpn: "h2" },
  { names: ["api.example.com"], rate: 5, seconds: 1, down: 30_000, up: 12_000, alpn: "h2" },
  { names: ["video.example.com"], rate: 0.3, seconds: 14, down: 600_000, up: 500, alpn: "http/1.1" },
  { names: ["backup.example.com"], rate: 0.15, seconds: 8, down: 500, up: 500_000, alpn: "http/1.1" },
  { names: ["photos.example.com"], rate: 1, seconds: 4, down: 150_000, up: 20_000, alpn: "h2" },
  { names: APP_NAMES, rate: 1.2, seconds: 6, down: 20_000, up: 5000, alpn: "h2" },
  { names: ["ads1.example.net", "ads2.example.net"], rate: 0.4, seconds: 1, down: 0, up: 0, alpn: "h2" },
  { names: UNROUTED_NAMES, rate: 0.7, seconds: 1, down: 9000, up: 900, alpn: "h2" },
];

/** This share of the clients look the name up first. */
const LOOKUP_SHARE = 0.2;
const WRITE_INTERVAL_MS = 250;
/** The load follows a sine wave with this period. */
const LOAD_PERIOD_MS = 23_000;

/** Keeps real TLS clients connecting to the router until the process ends. */
export function startTraffic(port: number, dnsPort: number): void {
  const resolver = new Resolver({ timeout: 1000, tries: 1 });
  resolver.setServers([`${LOOPBACK}:${dnsPort}`]);
  for (const profile of PROFILES) void keepConnecting(port, resolver, profile);
}

async function keepConnecting(port: number, resolver: Resolver, profile: Profile): Promise<never> {
  const phase = PROFILES.indexOf(profile);
  for (;;) {
    const name = profile.names[Math.floor(Math.random() * profile.names.length)] as string;
    if (Math.random() < LOOKUP_SHARE) resolver.resolve4(name, () => {});
    runClient(port, name, profile);
    const load = 1 + 0.6 * Math.sin(phase + (2 * Math.PI * performance.now()) / LOAD_PERIOD_MS);
    await sleep(jitter(1000 / (profile.rate * load)));
  }
}

function runClient(port: number, servername: string, { seconds, down, up, alpn }: Profile): void {
  // The certificates are self-signed, and the only peer is this process.
  const socket = connect(port, LOOPBACK, { servername, ALPNProtocols: [alpn], rejectUnauthorized: false });
  const chunkSize = (rate: number): number =>
    Math.min(MAX_CHUNK, Math.round(jitter((rate * WRITE_INTERVAL_MS) / 1000)));
  const write = (): void => {
    if (!socket.writable || socket.writableNeedDrain) return;
    socket.write(Buffer.concat([Buffer.from(`${chunkSize(down)}\n`), ZEROS.subarray(0, chunkSize(up))]));
  };
  const writeTimer = setInterval(write, WRITE_INTERVAL_MS);
  const closeTimer = setTimeout(() => socket.end(), jitter(seconds * 1000));
  socket.on("error", () => socket.destroy()).resume();
  socket.on("close", () => {
    clearInterval(writeTimer);
    clearTimeout(closeTimer);
  });
}

function jitter(average: number): number {
  return average * (0.3 + 1.4 * Math.random());
}
