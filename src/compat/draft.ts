import type { Config } from "../model/config.ts";
import type { Path, Problem } from "../model/problem.ts";
import { ValueError } from "../model/values/value-error.ts";

export type Keys = { [key: string]: Value | undefined };
export type Value = string | number | boolean | Value[] | Keys;

/** Where in the other tool's set-up something was written. */
export interface Origin {
  line?: number;
  /** A variable or a flag. */
  label?: string;
}

export const EVERY_ADDRESS = ["0.0.0.0/0", "::/0"];

/** Another tool's set-up in the shape of our file. It is both what runs and what `import` prints. */
export class Draft {
  /** What the set-up was written for. */
  readonly tool: string;
  readonly listeners: Record<string, Keys> = {};
  readonly routes: Keys[] = [];
  /** The other top-level keys. */
  readonly settings: Keys = {};
  /** Errors, and the warnings that a running router logs. */
  readonly problems: Problem[] = [];
  /** What the original accepts, though its author can hardly have meant it. */
  readonly mistakes: Problem[] = [];
  /** Sentences on how the imported file behaves unlike the original. */
  readonly differences: Set<string>;
  /** For a direct run: sets what a file cannot express. */
  adjust: (config: Config) => void = () => {};
  private readonly origins = new Map<string, Origin>();
  private readonly routeOrigins: Origin[] = [];
  private isOpenProxy = false;

  constructor(tool: string, differences: readonly string[] = []) {
    this.tool = tool;
    this.differences = new Set(differences);
  }

  get file(): Keys {
    return { listeners: this.listeners, routes: this.routes, ...this.settings };
  }

  addListener(name: string, keys: Keys, origin: Origin): void {
    this.listeners[name] = keys;
    this.place(["listeners", name], origin);
  }

  addRoute(keys: Keys, origin: Origin): void {
    this.routes.push(keys);
    this.routeOrigins.push(origin);
  }

  /** The new routes keep the old one's place and origin. */
  replaceRoute(index: number, routes: readonly Keys[]): void {
    const origin = this.originOf(["routes", index]);
    this.routes.splice(index, 1, ...routes);
    this.routeOrigins.splice(index, 1, ...routes.map(() => origin));
  }

  place(path: Path, origin: Origin): void {
    this.origins.set(path.join("/"), origin);
  }

  /** That of the nearest value around the path that has one. */
  originOf(path: Path): Origin {
    if (path[0] === "routes") return this.routeOrigins[Number(path[1])] ?? {};
    return path.length === 0 ? {} : (this.origins.get(path.join("/")) ?? this.originOf(path.slice(0, -1)));
  }

  error(origin: Origin, message: string, fix?: string): undefined {
    this.problems.push(problemAt("error", origin, message, fix));
  }

  warn(origin: Origin, message: string, fix?: string): undefined {
    this.problems.push(problemAt("warning", origin, message, fix));
  }

  mistake(origin: Origin, message: string, fix?: string): undefined {
    this.mistakes.push(problemAt("warning", origin, message, fix));
  }

  /** Undefined, with an error noted, if `read` throws a ValueError. */
  attempt<T>(origin: Origin, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      return this.error(origin, error.message, error.fix);
    }
  }

  /** The `allow_destinations` of a route that dials whatever name is asked for. Warns the first time. */
  allowAnyDestination(origin: Origin): string[] {
    if (!this.isOpenProxy) {
      this.warn(
        origin,
        `as with ${this.tool}, the name that a client asks for can lead to a private or loopback address`,
        "To reach only public ones, import the set-up and remove allow_destinations.",
      );
    }
    this.isOpenProxy = true;
    return [...EVERY_ADDRESS];
  }
}

export function problemAt(
  severity: Problem["severity"],
  { line, label }: Origin,
  message: string,
  fix?: string,
): Problem {
  return { severity, line, message: label ? `${label}: ${message}` : message, fix };
}
