import { quote } from "../../model/problem.ts";
import { nearest } from "../../text/nearest.ts";
import type { Draft, Origin } from "../draft.ts";
import { splitWords } from "./haproxy/split-words.ts";

/** `line` is where a file sets it. */
export type Environment = Map<string, { value: string; line?: number }>;

export interface Setting {
  text: string;
  origin: Origin;
  /** The N of its variable. Absent for a line of a list. */
  number?: number;
}

const OURS = /^(?:SNI_(?!EDGE_)|(?:TCP|HTTP)_(?:ROUTE|HEALTH)|STATS_|PROXY_PROTOCOL$)/;

export function isRouterVariable(name: string): boolean {
  return OURS.test(name);
}

export function fromProcess(env: NodeJS.ProcessEnv): Environment {
  return new Map(Object.entries(env).map(([name, value = ""]) => [name, { value }]));
}

/** Reads sni-router's variables, and keeps track of those that nothing has asked for. */
export class Variables {
  private readonly environment: Environment;
  private readonly draft: Draft;
  private readonly asked = new Set<string>();

  constructor(environment: Environment, draft: Draft) {
    this.environment = environment;
    this.draft = draft;
  }

  /** Empty means unset. */
  get(name: string): Setting | undefined {
    this.asked.add(name);
    const { value = "", line } = this.environment.get(name) ?? {};
    // `docker run --env-file` may leave the CR of a line end.
    const text = value.replaceAll("\r", "");
    return text === "" ? undefined : { text, origin: { line, label: name } };
  }

  isOn(name: string): boolean {
    const setting = this.get(name);
    if (setting && setting.text !== "true" && !/^(?:false|no|off|0)$/i.test(setting.text))
      this.draft.mistake(setting.origin, `${quote(setting.text)} counts as off`, "Only true turns it on.");
    return setting?.text === "true";
  }

  port(name: string, usual: number): Setting {
    return this.get(name) ?? { text: String(usual), origin: { label: name } };
  }

  /** As HAProxy splits the text. Throws a ValueError. */
  words(text: string): string[] {
    return splitWords(text, (name) => this.environment.get(name)?.value);
  }

  /** HAProxy sends whatever it is given as a probe's target: a URL, or a path without its slash. */
  requestPath(name: string): string | undefined {
    const setting = this.get(name);
    const [target, surplus] =
      (setting && this.draft.attempt(setting.origin, () => this.words(setting.text))) ?? [];
    if (!setting || target === undefined) return undefined;
    if (surplus !== undefined) this.draft.mistake(setting.origin, "what follows the path is ignored");
    return target.replace(/^(?:https?:\/\/[^/?]*)?\/?/i, "/").replace(/[^!-~\ufffd]+/g, encodeURIComponent);
  }

  /** `STEM_1` on, up to the first gap. */
  numbered(stem: string): Setting[] {
    const settings: Setting[] = [];
    for (let number = 1; ; number++) {
      const setting = this.get(`${stem}_${number}`);
      if (!setting) return settings;
      settings.push({ ...setting, number });
    }
  }

  /** The numbered variables, then the lines of `STEMS` that are neither empty nor comments. */
  list(stem: string): Setting[] {
    const { text = "", origin = {} } = this.get(`${stem}S`) ?? {};
    const lines = text.split("\n").flatMap((line, index) => {
      if (/^\s*(?:#|$)/.test(line)) return [];
      return { text: line, origin: { ...origin, label: `${stem}S, line ${index + 1}` } };
    });
    return [...this.numbered(stem), ...lines];
  }

  reportUnread(): void {
    const known = [...this.asked];
    for (const [name, { value, line }] of this.environment) {
      if (value === "" || this.asked.has(name) || !isRouterVariable(name)) continue;
      const stem = /^(\w+_ROUTE)_\d+$/.exec(name)?.[1];
      const gap = stem && known.findLast((other) => other.startsWith(`${stem}_`));
      const meant = name.includes("HEALTH") ? undefined : nearest(name, known);
      const why = gap ? `Numbering stops at ${gap}, which is not set.` : meant && `Did you mean ${meant}?`;
      this.draft.mistake({ line, label: name }, "this variable has no effect", why);
    }
  }
}
