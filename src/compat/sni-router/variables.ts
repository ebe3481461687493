import { quote } from "../../model/problem.ts";
import { closestMatch } from "../../text/closest-match.ts";
import type { ImportReport, Origin } from "../import-report.ts";
import { splitHaproxyWords } from "./haproxy/split-words.ts";

/** `line` is set for a variable that comes from a file. */
export type EnvVars = Map<string, { value: string; line?: number }>;

/** The value of a variable, or one line of a multi-line variable. */
export interface Setting extends Origin {
  text: string;
  /** The N of a numbered variable, such as SNI_ROUTE_N. */
  number?: number;
}

const SNI_ROUTER_VARIABLE = /^(?:SNI_(?!EDGE_)|(?:TCP|HTTP)_(?:ROUTE|HEALTH)|STATS_|PROXY_PROTOCOL$)/;

export function isSniRouterVariable(name: string): boolean {
  return SNI_ROUTER_VARIABLE.test(name);
}

export function toEnvVars(env: NodeJS.ProcessEnv): EnvVars {
  return new Map(Object.entries(env).map(([name, value = ""]) => [name, { value }]));
}

/** Reads sni-router's variables, and remembers which were read so that it can report the rest. */
export class VariableReader {
  private readonly read = new Set<string>();

  constructor(
    private readonly environment: EnvVars,
    private readonly report: ImportReport,
  ) {}

  /** Returns undefined if the variable is unset or empty. */
  get(name: string): Setting | undefined {
    this.read.add(name);
    const { value = "", line } = this.environment.get(name) ?? {};
    // `docker run --env-file` may leave the CR of a line end.
    const text = value.replaceAll("\r", "");
    return text === "" ? undefined : { text, line, label: name };
  }

  isOn(name: string): boolean {
    const setting = this.get(name);
    if (setting && setting.text !== "true" && !/^(?:false|no|off|0)$/i.test(setting.text))
      this.report.mistake(setting, `${quote(setting.text)} counts as off`, "Only true turns it on.");
    return setting?.text === "true";
  }

  port(name: string, defaultPort: number): Setting {
    return this.get(name) ?? { text: String(defaultPort), label: name };
  }

  splitWords(text: string): string[] {
    return splitHaproxyWords(text, (name) => this.environment.get(name)?.value);
  }

  /** HAProxy also accepts a URL, or a path without its leading slash. */
  healthPath(name: string): string | undefined {
    const setting = this.get(name);
    if (!setting) return undefined;
    const [target, extra] = this.report.attempt(setting, () => this.splitWords(setting.text)) ?? [];
    if (extra !== undefined) this.report.mistake(setting, "what follows the path is ignored");
    return target?.replace(/^(?:https?:\/\/[^/?]*)?\/?/i, "/").replace(/[^!-~\ufffd]+/g, encodeURIComponent);
  }

  /** Reads `PREFIX_1`, `PREFIX_2` and so on, up to the first gap. */
  numbered(prefix: string): Setting[] {
    const settings: Setting[] = [];
    for (let number = 1; ; number++) {
      const setting = this.get(`${prefix}_${number}`);
      if (!setting) return settings;
      settings.push({ ...setting, number });
    }
  }

  /** Reads the numbered variables, then the lines of the plural one, except for blanks and comments. */
  list(prefix: string): Setting[] {
    const plural = this.get(`${prefix}S`);
    const lines = (plural?.text.split("\n") ?? []).flatMap((text, index) => {
      if (/^\s*(?:#|$)/.test(text)) return [];
      return { ...plural, text, label: `${prefix}S, line ${index + 1}` };
    });
    return [...this.numbered(prefix), ...lines];
  }

  reportUnread(): void {
    const known = [...this.read];
    for (const [name, { value, line }] of this.environment) {
      if (value === "" || this.read.has(name) || !isSniRouterVariable(name)) continue;
      const prefix = /^(\w+_ROUTE)_\d+$/.exec(name)?.[1];
      const gap = prefix && known.findLast((other) => other.startsWith(`${prefix}_`));
      const similar = name.includes("HEALTH") ? undefined : closestMatch(name, known);
      const fix = gap
        ? `Numbering stops at ${gap}, which is not set.`
        : similar && `Did you mean ${similar}?`;
      this.report.mistake({ line, label: name }, "this variable has no effect", fix);
    }
  }
}
