import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const START_SECONDS = 60;
const STOP_MS = 2000;

/** Debian keeps servers out of an ordinary user's PATH. */
export const PATH = `${process.env.PATH}:/usr/sbin`;

/** A program that runs in a folder of its own, until it is stopped or the benchmark ends. */
export class Program {
  readonly directory = mkdtempSync(join(tmpdir(), "sni-edge-bench-"));
  readonly pid: number;
  private readonly command: string[];
  private readonly child: ChildProcess;
  private readonly startedAt: number;
  private readonly remove = (): void => {
    this.child.kill("SIGKILL");
    rmSync(this.directory, { recursive: true, force: true });
  };

  /** `files` are written to its folder first. */
  constructor(command: string[], files: Record<string, string> = {}) {
    const { directory } = this;
    for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text);
    const output = openSync(join(directory, "output"), "a");
    const [name = "", ...args] = command;
    this.command = command;
    this.startedAt = performance.now();
    this.child = spawn(name, args, {
      cwd: directory,
      env: { ...process.env, PATH },
      stdio: ["ignore", output, output],
    });
    this.pid = this.child.pid as number;
    process.on("exit", this.remove);
    closeSync(output);
  }

  get output(): string {
    return readFileSync(join(this.directory, "output"), "utf8");
  }

  /** Waits until `isReady` is true. */
  async started(isReady: () => boolean): Promise<this> {
    do {
      await sleep(10);
      this.checkStart();
    } while (!isReady());
    return this;
  }

  /** Waits until a socket in its network namespace listens on the port. */
  listening(port: number, udp = false): Promise<this> {
    const hex = port.toString(16).toUpperCase().padStart(4, "0");
    const table = `/proc/${this.pid}/net/${udp ? "udp" : "tcp"}`;
    return this.started(() => readFileSync(table, "utf8").includes(`:${hex} 00000000:0000`));
  }

  async stop(): Promise<void> {
    process.off("exit", this.remove);
    if (this.child.kill("SIGTERM"))
      await Promise.race([once(this.child, "exit"), sleep(STOP_MS, 0, { ref: false })]);
    this.remove();
  }

  /** The milliseconds since it was started. Throws if it has ended, or should have been ready by now. */
  protected checkStart(): number {
    const age = performance.now() - this.startedAt;
    if (this.child.exitCode !== null || age > START_SECONDS * 1000)
      throw new Error(`${this.command.join(" ")} did not start:\n${this.output}`);
    return age;
  }
}
