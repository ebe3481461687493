import type { Config } from "../model/config.ts";
import type { KeyPath } from "../model/problem.ts";
import { ImportReport, type Origin } from "./import-report.ts";

/** A mapping in our YAML file. Undefined values are left out. */
export type Keys = { [key: string]: ImportedValue | undefined };
export type ImportedValue = string | number | boolean | ImportedValue[] | Keys;

export const ALL_IP_RANGES = ["0.0.0.0/0", "::/0"];

/** Another tool's configuration, translated to our keys. `import` prints it, and a router can run it. */
export class ImportedConfig extends ImportReport {
  readonly tool: string;
  readonly listeners: Record<string, Keys> = {};
  readonly routes: Keys[] = [];
  readonly settings: Keys = {};
  /** Tells the user how the imported file behaves differently. */
  readonly differences: Set<string>;
  /** Turns on the tool's behaviours that have no YAML key. An `import` loses those. */
  applyQuirks?: (config: Config) => void;
  private readonly origins = new Map<string, Origin>();
  private readonly routeOrigins: Origin[] = [];
  private isOpenProxy = false;

  constructor(tool: string, differences: readonly string[] = []) {
    super();
    this.tool = tool;
    this.differences = new Set(differences);
  }

  get file(): Keys {
    return { listeners: this.listeners, routes: this.routes, ...this.settings };
  }

  /** Adds a listener and returns its name, which gets a number if `baseName` is taken. */
  addListener(baseName: string, keys: Keys, origin: Origin): string {
    let name = baseName;
    for (let n = 2; name in this.listeners; n++) name = `${baseName}-${n}`;
    this.listeners[name] = keys;
    this.setOrigin(["listeners", name], origin);
    return name;
  }

  addRoute(keys: Keys, origin: Origin): void {
    this.routes.push(keys);
    this.routeOrigins.push(origin);
  }

  replaceRoute(index: number, routes: readonly Keys[]): void {
    const origin = this.originOf(["routes", index]);
    this.routes.splice(index, 1, ...routes);
    this.routeOrigins.splice(index, 1, ...routes.map(() => origin));
  }

  setOrigin(path: KeyPath, origin: Origin): void {
    this.origins.set(path.join("/"), origin);
  }

  /** Returns the origin of a value, or else that of its nearest ancestor. */
  originOf(path: KeyPath): Origin {
    if (path[0] === "routes") return this.routeOrigins[Number(path[1])] ?? {};
    return path.length === 0 ? {} : (this.origins.get(path.join("/")) ?? this.originOf(path.slice(0, -1)));
  }

  /** Returns the `allow_destinations` for a route that dials any requested name. The first call warns. */
  allowAnyDestination(origin: Origin): string[] {
    const message = `as with ${this.tool}, the name that a client asks for can lead to a private or loopback address`;
    const fix = "To reach only public ones, import the set-up and remove allow_destinations.";
    if (!this.isOpenProxy) this.warn(origin, message, fix);
    this.isOpenProxy = true;
    return ALL_IP_RANGES;
  }
}
