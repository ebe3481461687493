// Real TLS clients, of several habits.
import { Resolver } from "node:dns";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "node:tls";
import { LOOPBACK, MAX_CHUNK, ZEROS } from "./backend.ts";

interface Habit {
  names: string[];
  /** New connections a second, on average. */
  rate: number;
  /** How long one stays, and the bytes that it moves in a second, on average. */
  seconds: number;
  down: number;
  up: number;
  alpn: string;
}

const HABITS: Habit[] = [
  { names: ["www.example.com", "example.com"], rate: 3, seconds: 2, down: 90_000, up: 2000, alpn: "h2" },
  { names: ["api.example.com"], rate: 5, seconds: 1, down: 30_000, up: 12_000, alpn: "h2" },
  { names: ["video.example.com"], rate: 0.3, seconds: 14, down: 600_000, up: 500, alpn: "http/1.1" },
  { names: ["backup.example.com"], rate: 0.15, seconds: 8, down: 500, up: 500_000, alpn: "http/1.1" },
  {
    names: ["wiki", "chat", "git"].map((app) => `${app}.apps.example.com`),
    rate: 1.2,
    seconds: 6,
    down: 20_000,
    up: 5000,
    alpn: "h2",
  },
  { names: ["ads1.example.net", "ads2.example.net"], rate: 0.4, seconds: 1, down: 0, up: 0, alpn: "h2" },
  {
    names: ["shop.example.com", "shop.example.com", "mail.example.com", "old.example.org"],
    rate: 0.7,
    seconds: 1,
    down: 9000,
    up: 900,
    alpn: "h2",
  },
];

/** The other clients have the address cached. */
const LOOKUP_SHARE = 0.2;
const STEP_MS = 250;
/** The load swells and ebbs over this many milliseconds. */
const TIDE_MS = 23_000;

/** Goes on until the process ends. */
export function startTraffic(port: number, dnsPort: number): void {
  const resolver = new Resolver({ timeout: 1000, tries: 1 });
  resolver.setServers([`${LOOPBACK}:${dnsPort}`]);
  for (const [index, habit] of HABITS.entries()) void keepVisiting(port, resolver, habit, index);
}

async function keepVisiting(port: number, resolver: Resolver, habit: Habit, phase: number): Promise<never> {
  for (;;) {
    const name = habit.names[Math.floor(Math.random() * habit.names.length)] as string;
    if (Math.random() < LOOKUP_SHARE) resolver.resolve4(name, () => {});
    visit(port, name, habit);
    const tide = 1 + 0.6 * Math.sin(phase + (2 * Math.PI * performance.now()) / TIDE_MS);
    await sleep(vary(1000 / (habit.rate * tide)));
  }
}

function visit(port: number, servername: string, { seconds, down, up, alpn }: Habit): void {
  // The certificates are self-signed, and the only peer is this process.
  const socket = connect({
    host: LOOPBACK,
    port,
    servername,
    ALPNProtocols: [alpn],
    rejectUnauthorized: false,
  });
  const share = (rate: number): number => Math.min(MAX_CHUNK, Math.round(vary((rate * STEP_MS) / 1000)));
  const step = (): void => {
    if (!socket.writable || socket.writableNeedDrain) return;
    socket.write(Buffer.concat([Buffer.from(`${share(down)}\n`), ZEROS.subarray(0, share(up))]));
  };
  const stepping = setInterval(step, STEP_MS);
  const leaving = setTimeout(() => socket.end(), vary(seconds * 1000));
  socket.on("error", () => socket.destroy()).resume();
  socket.on("close", () => {
    clearInterval(stepping);
    clearTimeout(leaving);
  });
}

function vary(average: number): number {
  return average * (0.3 + 1.4 * Math.random());
}
