// Prints the figures of docs/performance.md. Most parts need Linux, root, two cores and programs from Debian.
import { writeFileSync } from "node:fs";
import { availableParallelism, cpus, release } from "node:os";
import { Argument, Command, Option } from "commander";
import { raiseDescriptorLimit } from "../src/net/platform/linux/process/descriptor-limit.ts";
import { measureBandwidth, measureRest, measureScale, measureVariants } from "./alone.ts";
import { drawChart, type Panel } from "./chart.ts";
import { edge, labelOf, PEERS, UNBATCHED } from "./contenders.ts";
import { measureEdits } from "./edit.ts";
import { measureFiles } from "./files.ts";
import { CONGESTION_CONTROLS, isolateNetwork, setLoopbackControl } from "./network.ts";
import { LOAD_CORE, pinSelf } from "./processes.ts";
import { PATH } from "./program.ts";
import { compareReal } from "./real/compare.ts";
import { measureReplies, measureTransfers, measureTyping } from "./real/felt.ts";
import { Lab } from "./real/lab.ts";
import { HARDER_WORKLOADS, REAL_WORKLOADS, type RealWorkload } from "./real/workloads.ts";
import { compareSites } from "./sites/compare.ts";
import { compareIdleMemory, compareSynthetic, WORKLOADS } from "./synthetic.ts";
import type { Schedule } from "./turns.ts";
import { measureUi } from "./ui.ts";

const PACKAGES =
  "haproxy iproute2 libnginx-mod-stream nghttp2-client nginx ngtcp2-client ngtcp2-server openssh-server sniproxy wireguard-go wireguard-tools";
const PROGRAMS = ["gtlsclient", "gtlsserver", "h2load", "haproxy", "ip", "nginx", "sftp", "sniproxy", "sshd"];
const SITE_PROGRAMS = ["wg", "wireguard-go"];

/** The measurements, by the names that select them on the command line. */
type Parts = Record<string, () => Promise<unknown>>;

function partsOf<T>(items: Record<string, T>, measure: (item: T) => Promise<unknown>): Parts {
  return Object.fromEntries(Object.entries(items).map(([name, item]) => [name, () => measure(item)]));
}

const panels: Panel[] = [];
let lab: Lab | undefined;

async function measureReal(workload: RealWorkload): Promise<void> {
  lab ??= await Lab.start();
  panels.push(...(await compareReal(lab, workload, [own, UNBATCHED, ...peers], options)));
}

const REAL = partsOf(REAL_WORKLOADS, measureReal);
const HARDER = partsOf(HARDER_WORKLOADS, measureReal);
const FELT = partsOf(
  { replies: measureReplies, transfers: measureTransfers, typing: measureTyping },
  async (measure) => {
    lab ??= await Lab.start();
    for (const control of options.controls) {
      lab.setControl(control);
      await measure(lab, options.rounds, control);
    }
  },
);
const SITES: Parts = {
  sites: async () => {
    lab ??= await Lab.start();
    await compareSites(lab, options);
  },
};
const SYNTHETIC: Parts = {
  ...partsOf(WORKLOADS, (workload) => compareSynthetic(workload, [own, ...peers], options)),
  idle: () => compareIdleMemory([own, ...peers], options),
};
const ALONE: Parts = {
  rest: measureRest,
  variants: () => measureVariants(options),
  scale: measureScale,
  bandwidth: measureBandwidth,
  ui: () => measureUi(options.minutes),
};
/** These need no root and no other proxy. */
const CONFIG: Parts = { files: measureFiles, edits: () => measureEdits() };
const ALL: Parts = { ...REAL, ...HARDER, ...FELT, ...SITES, ...SYNTHETIC, ...ALONE, ...CONFIG };
const GROUPS: Record<string, Parts> = {
  real: REAL,
  harder: HARDER,
  felt: FELT,
  synthetic: SYNTHETIC,
  alone: ALONE,
  all: ALL,
};

const program = new Command("npm run bench --")
  .addArgument(
    new Argument("[parts...]", "what to measure")
      .choices([...Object.keys(GROUPS), ...Object.keys(ALL)])
      .default(["real"]),
  )
  .option("--rounds <n>", "turns for each proxy", Number, 5)
  .option("--warm-up <seconds>", "real work for sni-edge before the first round", Number, 30)
  .option("--seconds <n>", "the length of a synthetic turn", Number, 1)
  .option(
    "--peers <pattern>",
    "only the peers whose names and tunings match",
    (text) => new RegExp(text, "i"),
  )
  .addOption(
    new Option("--controls <names...>", "congestion controls")
      .choices(Object.keys(CONGESTION_CONTROLS))
      .default(Object.keys(CONGESTION_CONTROLS)),
  )
  .option("--minutes <n>", "for how long to watch the UI's memory", Number, 10)
  .option("--chart <file>", "draw the real workloads as SVG")
  .parse();
const options = program.opts<Schedule & { peers?: RegExp; minutes: number; chart?: string }>();
const own = edge("sni-edge");
const peers = PEERS.filter((peer) => options.peers?.test(labelOf(peer)) ?? true);

const asked: string[] = program.processedArgs[0];
const cores = availableParallelism();

if (!asked.every((name) => name in CONFIG)) {
  const needsWireGuard = asked.includes("sites") || asked.includes("all");
  const missing = [...PROGRAMS, ...(needsWireGuard ? SITE_PROGRAMS : [])].filter(
    (name) => !Bun.which(name, { PATH }),
  );
  if (missing.length > 0) program.error(`Not found: ${missing.join(", ")}. Run: apt-get install ${PACKAGES}`);
  if (cores < 2) program.error("The proxy and the load need a core each.");
  if (!isolateNetwork()) program.error("The benchmark makes network namespaces, which needs root.");
  raiseDescriptorLimit();
  pinSelf(LOAD_CORE);
  setLoopbackControl("cubic");
}

console.log(`${cpus()[0]?.model}, ${cores} cores, Linux ${release()}, Bun ${Bun.version}`);
// Every program that was started is ended on exit, which a signal would skip.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
for (const measure of asked.flatMap((name) => Object.values(GROUPS[name] ?? [ALL[name]]))) await measure?.();
if (options.chart) writeFileSync(options.chart, drawChart(panels));
process.exit();
