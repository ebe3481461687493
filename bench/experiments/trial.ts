// Holds two prototypes against the router. The sockmap needs root.
import { asWholeSystem, interleave, measure, printSamples, type Schedule, WORKLOADS } from "../compare.ts";
import { type Contender, edge } from "../contenders.ts";
import { helloFor } from "../load/hello.ts";
import { ROUTED_NAME } from "../load/workloads.ts";
import { loop, RunningProxy, withProxy } from "../proxy.ts";
import { figure, printTable } from "../report.ts";

/** A relay without backpressure would take any amount, so the offer ends here. */
const MAX_OFFERED = 512 * 1024 * 1024;

function prototype(name: string, file: string): Contender {
  const script = new URL(file, import.meta.url).pathname;
  return {
    name,
    kind: "variant",
    config: ({ front, back }) => `${front} ${back}`,
    command: ["sh", "-c", 'exec "$0" "$1" $(cat config)', process.execPath, script],
  };
}

const URING = prototype("io_uring prototype", "uring-relay.ts");
const SOCKMAP = prototype("sockmap prototype", "sockmap-relay.ts");

export async function runExperiments(schedule: Schedule): Promise<void> {
  const own = edge("sni-edge");
  const stalled: string[][] = [];
  for (const contender of [own, URING, SOCKMAP])
    stalled.push([contender.name, figure((await withProxy(contender, offerToStalledReader)) / 1e6)]);
  printTable("A reader that never reads", [
    ["Proxy", `MB taken, of ${figure(MAX_OFFERED / 1e6)} offered`],
    ...stalled,
  ]);

  for (const workload of [WORKLOADS.connections, WORKLOADS.trips, WORKLOADS.bulk]) {
    const contenders = workload === WORKLOADS.connections ? [own, URING] : [own, URING, SOCKMAP];
    const proxies = contenders.map((contender) => new RunningProxy(contender));
    const samples = await interleave(proxies, schedule, (proxy) =>
      measure(workload, proxy, schedule.seconds),
    );
    for (const proxy of proxies) await proxy.stop();
    const names = contenders.map(({ name }) => name);
    printSamples(workload, names.slice(0, 2), samples.slice(0, 2));
    printSamples(
      { ...workload, title: `${workload.title}: the whole machine's CPU, with the load` },
      names,
      samples.map((list) => list.map(asWholeSystem)),
    );
  }
}

function offerToStalledReader({ ports }: RunningProxy): number {
  const { bytes } = loop.buffer;
  let taken = 0;
  loop.listen(ports.back, (socket) => () => {
    const count = taken < MAX_OFFERED ? loop.send(socket, bytes, bytes.length) : 0;
    taken += Math.max(0, count);
    return count === bytes.length;
  });
  loop.connect(ports.front, helloFor(ROUTED_NAME), () => () => false);
  loop.run(3);
  return taken;
}
