// A program in a pseudo-terminal, and the screen that a user would see.
import { Terminal as Emulator } from "@xterm/headless";
import { findRouter } from "../../src/control/find-router.ts";
import { SNI_EDGE } from "./program.ts";
import type { ConfigFile } from "./router.ts";
import { defer, makeTempDir, onFailure } from "./scenario.ts";
import { until } from "./until.ts";

export interface TerminalOptions {
  cols?: number;
  rows?: number;
  cwd?: string;
  env?: Record<string, string>;
}

export const ENTER = "\r";
export const TAB = "\t";
export const ESC = "\x1b";
export const UP = "\x1b[A";
export const CTRL_C = "\x03";
export const CTRL_U = "\x15";

export class Terminal {
  /** Every byte so far. */
  output = "";
  readonly emulator: Emulator;
  readonly child: Bun.Subprocess;
  readonly pty: Bun.Terminal;

  constructor(command: string[], { cols = 80, rows = 24, cwd = makeTempDir(), env }: TerminalOptions = {}) {
    const decoder = new TextDecoder();
    this.emulator = new Emulator({ cols, rows, allowProposedApi: true });
    const data = (_: unknown, bytes: Uint8Array) => {
      const text = decoder.decode(bytes, { stream: true });
      this.output += text;
      this.emulator.write(text);
    };
    const { PATH, SNI_EDGE_ENGINE } = process.env;
    this.child = Bun.spawn(command, {
      cwd,
      env: { PATH, SNI_EDGE_ENGINE, HOME: cwd, LANG: "C.UTF-8", TERM: "xterm-256color", ...env },
      terminal: { cols, rows, data },
    });
    this.pty = this.child.terminal as Bun.Terminal;
    onFailure(() => this.text);
    defer(async () => {
      this.child.kill("SIGKILL");
      await this.child.exited;
      this.pty.close();
    });
  }

  get lines(): string[] {
    const buffer = this.emulator.buffer.active;
    const line = (row: number) =>
      buffer.getLine(buffer.baseY + row)?.translateToString(true, 0, this.emulator.cols) ?? "";
    return Array.from({ length: this.emulator.rows }, (_, row) => line(row).trimEnd());
  }

  get text(): string {
    return this.lines.join("\n");
  }

  /** Types the keys, and waits until the screen shows `expected`. */
  async press(keys: string, expected: string | RegExp): Promise<void> {
    this.pty.write(keys);
    await this.see(expected);
  }

  async see(expected: string | RegExp): Promise<void> {
    await until(`${expected} on the screen`, () =>
      typeof expected === "string" ? this.text.includes(expected) : expected.test(this.text),
    );
  }

  /** Presses Esc, and waits until `text` has gone. */
  async escape(text: string): Promise<void> {
    this.pty.write(ESC);
    await until(`${text} to leave the screen`, () => !this.text.includes(text));
  }

  resize(cols: number, rows: number): void {
    this.emulator.resize(cols, rows);
    this.pty.resize(cols, rows);
  }

  async exited(): Promise<number | string | null> {
    await until("the program to exit", () => this.child.exitCode !== null || this.child.signalCode);
    return this.child.exitCode ?? this.child.signalCode;
  }
}

/** Opens the UI with `attach` or `run`, and waits for its first screen. */
export async function openUi(
  file: ConfigFile,
  args = ["attach"],
  options?: TerminalOptions,
): Promise<Terminal> {
  if (args[0] === "run") stopDetachedLater(file);
  const terminal = new Terminal([...SNI_EDGE, ...args, "-c", file.path], { cwd: file.dir, ...options });
  await terminal.see(/running[\s\S]*quit/);
  return terminal;
}

/** Ends the router that `run` leaves behind for this file. */
export function stopDetachedLater(file: ConfigFile): void {
  defer(async () => {
    const client = await findRouter({ file: file.path });
    if (!client) return;
    const { pid } = await client.call("status");
    await client.call("stop", { now: true }).catch(() => {});
    const overdue = setTimeout(() => process.kill(pid, "SIGKILL"), 5000);
    await client.closed;
    clearTimeout(overdue);
  });
}
