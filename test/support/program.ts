import { type ChildProcess, spawn } from "node:child_process";
import { join, resolve } from "node:path";
import { defer, makeTempDir, onFailure } from "./scenario.ts";
import { until } from "./until.ts";

export interface ProgramOptions {
  /** By default a new, empty folder. It is also the program's home. */
  cwd?: string;
  env?: Record<string, string>;
  input?: string;
}

const CLUE_LENGTH = 3000;

/** The command under test: the binary in $SNI_EDGE_BINARY, or else the source. */
export const SNI_EDGE = process.env.SNI_EDGE_BINARY
  ? [resolve(process.env.SNI_EDGE_BINARY)]
  : [process.execPath, join(import.meta.dirname, "../../src/main.ts")];

/** A child process that sees none of the caller's settings, and is killed when the test ends. */
export class Program {
  stdout = "";
  stderr = "";
  /** The exit status or the fatal signal, once it has ended and its output is complete. */
  status: number | string | undefined;
  readonly #child: ChildProcess;

  constructor([file = "", ...args]: string[], { cwd = makeTempDir(), env, input }: ProgramOptions = {}) {
    const child = spawn(file, args, {
      cwd,
      env: {
        PATH: process.env.PATH,
        HOME: cwd,
        LANG: "C.UTF-8",
        SNI_EDGE_ENGINE: process.env.SNI_EDGE_ENGINE,
        ...env,
      },
    });
    this.#child = child;
    child.stdin.on("error", () => {}).end(input);
    child.stdout.setEncoding("utf8").on("data", (text) => (this.stdout += text));
    child.stderr.setEncoding("utf8").on("data", (text) => (this.stderr += text));
    child.on("error", (error) => (this.status = error.message));
    child.on("close", (code, signal) => (this.status ??= code ?? String(signal)));
    onFailure(() => `$ ${file} ${args.join(" ")}\n${(this.stdout + this.stderr).slice(-CLUE_LENGTH)}`);
    defer(async () => {
      if (child.kill("SIGKILL"))
        await until(`${file} to die`, () => child.exitCode !== null || child.signalCode);
    });
  }

  get pid(): number {
    return Number(this.#child.pid);
  }

  signal(signal: NodeJS.Signals): void {
    this.#child.kill(signal);
  }

  async exited(): Promise<number | string | undefined> {
    await until("the program to exit", () => this.status !== undefined);
    return this.status;
  }

  stop(): Promise<number | string | undefined> {
    this.signal("SIGTERM");
    return this.exited();
  }
}

/** Runs a command to its end. */
export async function run(command: string[], options?: ProgramOptions): Promise<Program> {
  const program = new Program(command, options);
  await program.exited();
  return program;
}

export function cli(args: string[], options?: ProgramOptions): Promise<Program> {
  return run([...SNI_EDGE, ...args], options);
}
