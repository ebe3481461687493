import {
  isMap,
  isScalar,
  isSeq,
  type Pair,
  type ParsedNode,
  type Scalar,
  type YAMLMap,
  type YAMLSeq,
} from "yaml";
import { type KeyPath, type Problem, quote } from "../../model/problem.ts";
import { normalizeKey } from "../../model/schema/normalize-key.ts";
import { isRecord } from "../../util/is-record.ts";
import { FileLimitError, MAX_ALIASED_VALUES, MAX_YAML_ERRORS } from "../limits.ts";
import type { Position } from "./lines.ts";
import type { MemoryBudget } from "./memory-budget.ts";
import { restoreBrackets } from "./repair.ts";
import { STRAY_TEXT } from "./syntax-errors.ts";

/** One key of a map, with its value. */
export type MapEntry = Pair<ParsedNode, ParsedNode | null>;

/** The parts of the file that are read in a way of their own. */
/** `named` is a map whose keys the user chooses, such as `listeners`. */
type Section = "root" | "named" | "routes";

const SECTIONS = new Map<string, Section>([
  ["listeners", "named"],
  ["sites", "named"],
  ["routers", "named"],
  ["routes", "routes"],
]);

export const NOT_UTF8 = "this value is not UTF-8, so its letters are a guess";

const MERGE_KEY = "<<";
/** Address ranges and patterns take twice as much memory as other values. */
const COSTLY_KEYS = new Set(["allow", "deny", "allow_destinations", "accept_proxy", "regex"]);
const NULL = /^(?:~|null|)$/i;
/** Leaves out the no-break space, which is the same in every common code page. */
const LEGACY_LETTER = /[\u0080-\u009f\u00a1-\u00ff]/;

/** A YAML document as plain data, with the way back from a path in the data to its place in the text. */
export class YamlTree {
  /** Holds only strings, nulls, arrays and objects. Keys are normalised, and aliases and merges are resolved. */
  readonly data: unknown;
  readonly problems: Problem[] = [];
  /** The line on which each route starts. It is empty if `routes` is an alias or comes from a merge. */
  readonly routeLines: number[] = [];
  /** How many values the aliases stand for. */
  aliasedCount = 0;
  /** An anchor has no target while its own value is being read. `size` counts the values in the target. */
  private readonly anchors = new Map<string, { value: unknown; size: number } | undefined>();
  private valueCount = 0;

  /** Throws a FileLimitError if aliases stand for too many values, or the budget runs out. */
  constructor(
    readonly root: ParsedNode | null,
    private readonly positionAt: (offset: number) => Position,
    private readonly budget: MemoryBudget,
    private readonly legacyEncoding: boolean,
  ) {
    this.data = this.read(root, "root");
  }

  /** Finds a value, or with `atKey` its key. A path that leads no further ends at its last alias or map. */
  positionOf(path: KeyPath, atKey = false): Position {
    let node = this.root;
    let offset = node?.range[0] ?? 0;
    for (const [depth, step] of path.entries()) {
      if (isSeq(node)) {
        node = node.items[step as number] ?? null;
        offset = node?.range[0] ?? offset;
      } else if (isMap(node)) {
        const entry = findEntry(node, String(step));
        if (!entry) break;
        node = entry.value;
        const isBlank = !node || node.range[0] === node.range[1];
        offset = (isBlank || (atKey && depth === path.length - 1) ? entry.key : node)?.range[0] ?? offset;
      }
    }
    return this.positionAt(offset);
  }

  private read(node: ParsedNode | null, section?: Section): unknown {
    if (node === null) return null;
    if (isScalar(node) && this.isAlias(node)) return this.readAlias(node);
    this.declareAnchor(node);
    const countBefore = this.valueCount++;
    let value: unknown;
    if (isMap(node)) value = this.readMap(node, section);
    else if (isSeq(node)) value = this.readList(node, section);
    else if (isScalar(node)) value = this.readScalar(node);
    if (node.anchor) this.anchors.set(node.anchor, { value, size: this.valueCount - countBefore });
    return value;
  }

  private declareAnchor({ anchor }: ParsedNode): void {
    if (anchor && !this.anchors.has(anchor)) this.anchors.set(anchor, undefined);
  }

  /** An unquoted `*word` that names no earlier anchor is plain text, so that `*.example.com` needs no quotes. */
  private isAlias({ type, source }: Scalar.Parsed): boolean {
    return type === "PLAIN" && source[0] === "*" && this.anchors.has(source.slice(1));
  }

  private readScalar(node: Scalar.Parsed): string | null {
    const text = restoreBrackets(node.source);
    if (this.legacyEncoding && LEGACY_LETTER.test(text))
      this.report(node, NOT_UTF8, "Save the file as UTF-8.");
    return node.type === "PLAIN" && NULL.test(text) ? null : text;
  }

  private readAlias(alias: Scalar.Parsed): unknown {
    if (alias.anchor || alias.tag) this.report(alias, ...STRAY_TEXT);
    const target = this.anchors.get(alias.source.slice(1));
    if (!target) {
      this.report(alias, "this alias is inside the value that it stands for", "Write the value out.");
      return null;
    }
    this.valueCount += target.size;
    this.aliasedCount += target.size;
    if (this.aliasedCount > MAX_ALIASED_VALUES)
      throw new FileLimitError(
        alias.range[0],
        `aliases expand to over ${MAX_ALIASED_VALUES.toLocaleString("en-US")} values`,
        "Use fewer or smaller ones.",
      );
    this.budget.spendOnValues(target.size);
    return target.value;
  }

  private readList(list: YAMLSeq.Parsed, section?: Section): unknown[] {
    return list.items.map((item) => {
      if (section === "routes") this.routeLines.push(this.positionAt(item.range[0]).line);
      return this.read(item);
    });
  }

  private readMap(map: YAMLMap.Parsed, section?: Section): Record<string, unknown> {
    const fields: Record<string, unknown> = {};
    const merged: unknown[] = [];
    for (const { key, value } of map.items) {
      const written = isScalar(key) && !this.isAlias(key) ? restoreBrackets(key.source) : "";
      // The names of listeners, sites and routers keep their case and their dashes.
      const name = section === "named" ? written : normalizeKey(written);
      this.declareAnchor(key);
      const data = this.read(value, section === "root" ? SECTIONS.get(name) : undefined);
      // Top-level x- keys are only there to hold anchors.
      if (section === "root" && name.startsWith("x_")) continue;
      if (COSTLY_KEYS.has(name)) this.budget.spendOnValues(Array.isArray(data) ? data.length : 1);
      if (name === MERGE_KEY) {
        const sources = [data].flat();
        if (sources.every(isRecord)) for (const source of sources) merged.push(source);
        else
          this.report(
            value ?? map,
            "<< needs an alias of a group of keys",
            "Check its spelling, and that its &anchor stands above it.",
          );
      } else if (name === "" || name === "__proto__") {
        const fix = "Write key: value, and quote a value that holds braces or ends in a colon.";
        this.report(key, "this is not a usable key", fix);
      } else if (Object.hasOwn(fields, name)) {
        const fix = "Keep one. If a new route starts here, put - before it.";
        this.report(key, `${quote(written)} is set twice`, fix);
      } else fields[name] = data;
    }
    // The map's own keys win, and then those of the earliest merge.
    return merged.length === 0 ? fields : Object.assign({}, ...merged.reverse(), fields);
  }

  private report(node: ParsedNode, message: string, fix: string): void {
    if (this.problems.length < MAX_YAML_ERRORS)
      this.problems.push({ severity: "error", message, fix, ...this.positionAt(node.range[0]) });
  }
}

/** Prefers a key that is spelled exactly as `name` to one that only normalises to it. */
export function findEntry(map: YAMLMap.Parsed, name: string): MapEntry | undefined {
  return (
    map.items.find(({ key }) => isScalar(key) && key.source === name) ??
    map.items.find(({ key }) => isScalar(key) && normalizeKey(restoreBrackets(key.source)) === name)
  );
}
