import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort } from "./ports.ts";
import { cli, Program, type ProgramOptions, SNI_EDGE } from "./program.ts";
import { makeTempDir } from "./scenario.ts";
import { until } from "./until.ts";

export interface EventLine {
  type: "event";
  time: string;
  level: string;
  message: string;
}

export interface ConnectionLine {
  type: "connection";
  time: string;
  listener: string;
  client: string;
  name: string | null;
  alpn: string[];
  route: string | null;
  backend: string | null;
  bytes_up: number;
  bytes_down: number;
  duration_ms: number;
  reason: string;
  detail?: string;
}

export interface RouterOptions extends ProgramOptions {
  args?: string[];
  /** What to run instead of SNI_EDGE, for instance SNI_EDGE behind a wrapper that execs it. */
  command?: string[];
}

/** Removes the indentation that a template literal shares with the code around it. */
export function dedent(text: string): string {
  const indent = /^ *(?=\S)/m.exec(text)?.[0] ?? "";
  return `${text.replace(new RegExp(`^${indent}`, "gm"), "").trim()}\n`;
}

/** A configuration file that, unless told otherwise, keeps the router on loopback and logging JSON. */
export class ConfigFile {
  readonly dir: string;
  readonly path: string;
  /** Of the default listener, named https. */
  readonly port: number;
  readonly #defaults: Record<string, string>;

  static async create(yaml: string, dir = makeTempDir()): Promise<ConfigFile> {
    const file = new ConfigFile(dir, await freePort(), await freePort());
    file.save(yaml);
    return file;
  }

  private constructor(dir: string, port: number, unusedPort: number) {
    this.dir = dir;
    this.path = join(dir, "sni-edge.yaml");
    this.port = port;
    this.#defaults = {
      listeners: `{ https: { listen: "127.0.0.1:${port}" } }`,
      resolver: `{ nameservers: ["127.0.0.1:${unusedPort}"] }`,
      log: "{ format: json }",
      workers: "1",
    };
  }

  /** Appends the default of each top-level key that `yaml` lacks, so its line numbers hold. */
  complete(yaml: string): string {
    const text = dedent(yaml);
    const missing = Object.entries(this.#defaults).filter(([key]) => !new RegExp(`^${key}:`, "m").test(text));
    return text + missing.map(([key, value]) => `${key}: ${value}\n`).join("");
  }

  /** Replaces the file by a rename, as editors do. */
  save(yaml: string): void {
    writeFileSync(`${this.path}.new`, this.complete(yaml));
    renameSync(`${this.path}.new`, this.path);
  }

  /** Runs a command on this file. */
  cli(...args: string[]): Promise<Program> {
    return cli([...args, "-c", this.path], { cwd: this.dir });
  }
}

export class Router extends Program {
  readonly file: ConfigFile;
  readonly port: number;
  readonly #lines: (EventLine | ConnectionLine)[] = [];
  readonly #taken = new Set<unknown>();
  #parsed = 0;

  /** Does not wait for it to be ready. */
  constructor(file: ConfigFile, { command = SNI_EDGE, args = [], ...options }: RouterOptions = {}) {
    super([...command, "run", "--no-tui", "-c", file.path, ...args], { cwd: file.dir, ...options });
    this.file = file;
    this.port = file.port;
  }

  get events(): EventLine[] {
    return this.#log().filter((line) => line.type === "event");
  }

  get connections(): ConnectionLine[] {
    return this.#log().filter((line) => line.type === "connection");
  }

  /** Waits for a matching event that no earlier call has returned. */
  nextEvent(message: RegExp | string): Promise<EventLine> {
    const matches = (line: EventLine) =>
      typeof message === "string" ? line.message.startsWith(message) : message.test(line.message);
    return this.#next(`the event ${message}`, () => this.events.filter(matches));
  }

  /** Waits for a connection's line with these fields that no earlier call has returned. */
  nextConnection(fields: Partial<ConnectionLine> = {}): Promise<ConnectionLine> {
    const matches = (line: ConnectionLine) =>
      Object.entries(fields).every(([key, value]) => line[key as keyof ConnectionLine] === value);
    return this.#next(`a connection with ${JSON.stringify(fields)}`, () => this.connections.filter(matches));
  }

  /** Saves `yaml` if given, sends SIGHUP, and says how the reload went. */
  async reload(yaml?: string): Promise<"reloaded" | "reload failed"> {
    const earlier = this.events.length;
    if (yaml !== undefined) this.file.save(yaml);
    this.signal("SIGHUP");
    const { message } = await this.#next("the outcome of a reload", () =>
      this.events.slice(earlier).filter((line) => /^reload(ed| failed)/.test(line.message)),
    );
    return message.startsWith("reloaded") ? "reloaded" : "reload failed";
  }

  async ready(): Promise<this> {
    await until("the router to be ready", () => {
      if (this.status !== undefined) throw new Error(`the router ended with ${this.status}: ${this.stderr}`);
      return /\bready\b/.test(this.stdout);
    });
    return this;
  }

  #log(): (EventLine | ConnectionLine)[] {
    const end = this.stdout.lastIndexOf("\n") + 1;
    const fresh = this.stdout.slice(this.#parsed, end).split("\n").slice(0, -1);
    this.#parsed = end;
    for (const line of fresh) this.#lines.push(JSON.parse(line));
    return this.#lines;
  }

  #next<T>(what: string, candidates: () => T[]): Promise<T> {
    return until(what, () => {
      const line = candidates().find((candidate) => !this.#taken.has(candidate));
      if (line) this.#taken.add(line);
      else if (this.status !== undefined)
        throw new Error(`the router ended with ${this.status} before ${what}`);
      return line;
    });
  }
}

/** Runs a router on `yaml`, completed by ConfigFile, until the test ends. */
export async function startRouter(yaml: string, options: RouterOptions = {}): Promise<Router> {
  return new Router(await ConfigFile.create(yaml, options.cwd), options).ready();
}
