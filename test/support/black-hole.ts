import { openSocket } from "./peer.ts";
import { statusField } from "./proc.ts";
import { Program } from "./program.ts";
import { until } from "./until.ts";

/**
 * A stopped listener with a full backlog, whose kernel ignores further dials. Linux only.
 * Once it is woken, the dials' resent SYNs get through, and it answers "woken".
 */
export async function startBlackHole(host: string, port: number) {
  const script = `require("net")
    .createServer((socket) => socket.on("error", () => {}).once("data", () => socket.end("woken\\n")))
    .listen(${JSON.stringify({ host, port, backlog: 1 })}, () => {
      require("fs").writeSync(1, "listening");
      process.kill(process.pid, "SIGSTOP");
    })`;
  const program = new Program(["node", "-e", script]);
  await until(
    "the black hole to stop",
    () => program.stdout && statusField(program.pid, "State").startsWith("T"),
  );
  for (let queued = 0; queued < 2; queued++) await openSocket({ host, port });
  return { wake: () => program.signal("SIGCONT") };
}
