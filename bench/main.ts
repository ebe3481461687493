// Prints the tables of docs/performance.md. Needs Linux, two cores and Debian's peers.
import { writeFileSync } from "node:fs";
import { availableParallelism, cpus, release } from "node:os";
import { Argument, Command } from "commander";
import { raiseDescriptorLimit } from "../src/net/linux/descriptor-limit.ts";
import { measureBandwidth, measureRest, measureScale, measureVariants } from "./alone.ts";
import { drawChart, type Panel } from "./chart.ts";
import { compare, compareIdleMemory, WORKLOADS } from "./compare.ts";
import { edge, PEERS } from "./contenders.ts";
import { runExperiments } from "./experiments/trial.ts";
import { congestionControl, isolateNetwork } from "./network.ts";
import { LOAD_CORE, pinSelf } from "./processes.ts";
import { measureUi } from "./ui.ts";

const USUAL = ["bulk", "connections", "trips", "mixed", "idle"];
const OTHERS = ["rest", "variants", "scale", "bandwidth", "ui", "experiments"];

const program = new Command("npm run bench --")
  .addArgument(
    new Argument("[parts...]", "what to measure (default: the comparisons with the peers)").choices([
      ...USUAL,
      ...OTHERS,
      "all",
    ]),
  )
  .option("--rounds <n>", "turns for each proxy", Number, 5)
  .option("--seconds <n>", "the length of a turn", Number, 1)
  .option("--peers <pattern>", "only the peers whose names match", (text) => new RegExp(text, "i"), /./)
  .option("--minutes <n>", "for how long to watch the UI's memory", Number, 10)
  .option("--no-isolate", "stay on this machine's loopback, with its congestion control")
  .option("--chart <file>", "draw the comparisons as SVG")
  .parse();
const options = program.opts<{
  rounds: number;
  seconds: number;
  peers: RegExp;
  minutes: number;
  isolate: boolean;
  chart?: string;
}>();
const parts = program.args.includes("all")
  ? [...USUAL, ...OTHERS]
  : program.args.length > 0
    ? program.args
    : USUAL;

const peers = PEERS.filter(({ name }) => options.peers.test(name));
const missing = peers.filter(
  ({ command: [name = ""] }) => !Bun.which(name, { PATH: `${process.env.PATH}:/usr/sbin` }),
);
if (missing.length > 0)
  program.error("Install the peers: apt-get install haproxy nginx libnginx-mod-stream sniproxy");
if (availableParallelism() < 2) program.error("The proxy and the load need a core each.");

if (options.isolate) isolateNetwork();
console.log(
  `${cpus()[0]?.model}, ${availableParallelism()} cores, Linux ${release()}, Bun ${Bun.version}, ${congestionControl()}`,
);
raiseDescriptorLimit();
pinSelf(LOAD_CORE);
const contenders = [edge("sni-edge"), ...peers];
const panels: Panel[] = [];
for (const part of parts) {
  if (part in WORKLOADS) {
    const panel = await compare(WORKLOADS[part as keyof typeof WORKLOADS], contenders, options);
    if (part !== "mixed") panels.push(panel);
  } else if (part === "idle") panels.push(await compareIdleMemory(contenders, options));
  else if (part === "rest") await measureRest();
  else if (part === "variants") await measureVariants(options);
  else if (part === "scale") await measureScale();
  else if (part === "bandwidth") await measureBandwidth();
  else if (part === "experiments") await runExperiments(options);
  else await measureUi(options.minutes);
}
if (options.chart) writeFileSync(options.chart, drawChart(panels));
