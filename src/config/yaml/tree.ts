import { isAlias, isMap, isScalar, isSeq, type Pair, type ParsedNode, type Scalar, type YAMLMap } from "yaml";
import { type KeyPath, type Problem, quote } from "../../model/problem.ts";
import { normalizeKey } from "../../model/schema/normalize-key.ts";
import { isRecord } from "../../util/is-record.ts";
import type { Position } from "./lines.ts";

export type Entry = Pair<ParsedNode, ParsedNode | null>;

export const NOT_UTF8 = "this value is not UTF-8, so its letters are a guess";

const MAX_ALIASED_VALUES = 2_000_000;
const MERGE_KEY = "<<";
const NOTHING = /^(?:~|null|)$/i;

/** A document as strings, lists, maps and nulls, with the way back from a path to its place in the text. */
export class Tree {
  readonly data: unknown;
  readonly problems: Problem[] = [];
  readonly root: ParsedNode | null;
  private readonly positionAt: (offset: number) => Position;
  private readonly legacyEncoding: boolean;
  private readonly anchors = new Map<string, { value: unknown; size: number }>();
  private size = 0;
  private aliased = 0;

  constructor(root: ParsedNode | null, positionAt: (offset: number) => Position, legacyEncoding: boolean) {
    this.root = root;
    this.positionAt = positionAt;
    this.legacyEncoding = legacyEncoding;
    this.data = this.read(root, 0, false);
  }

  /** Aliases stand for too much for `data` to be walked. */
  get oversized(): boolean {
    return this.aliased > MAX_ALIASED_VALUES;
  }

  /** Where the value is, or else the nearest thing on the way to it: an alias, or the map that lacks it. */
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
        const blank = !node || node.range[0] === node.range[1];
        offset = (blank || (atKey && depth === path.length - 1) ? entry.key : node)?.range[0] ?? offset;
      }
    }
    return this.positionAt(offset);
  }

  private read(node: ParsedNode | null, depth: number, keysAreNames: boolean): unknown {
    if (node === null) return null;
    if (isAlias(node)) return this.follow(node, node.source);
    const before = this.size++;
    let value: unknown;
    if (isMap(node)) value = this.readMap(node, depth, keysAreNames);
    else if (isSeq(node)) value = node.items.map((item) => this.read(item, depth + 1, false));
    else value = this.readScalar(node);
    if (node.anchor) this.anchors.set(node.anchor, { value, size: this.size - before });
    return value;
  }

  private readScalar(node: Scalar.Parsed): string | null {
    const text = node.source ?? "";
    if (this.legacyEncoding && /[\u0080-\u009f\u00a1-\u00ff]/.test(text)) {
      this.report(node, NOT_UTF8, "Save the file as UTF-8.");
    }
    return node.type === "PLAIN" && NOTHING.test(text) ? null : text;
  }

  private follow(alias: ParsedNode, name: string): unknown {
    const anchor = this.anchors.get(name);
    if (!anchor)
      this.report(alias, "this alias is inside the value that it stands for", "Write the value out.");
    if (!anchor || this.oversized) return null;
    this.size += anchor.size;
    this.aliased += anchor.size;
    if (this.oversized)
      this.report(
        alias,
        `aliases expand to over ${MAX_ALIASED_VALUES.toLocaleString("en-US")} values`,
        "Use fewer or smaller ones.",
      );
    return anchor.value;
  }

  private readMap(map: YAMLMap.Parsed, depth: number, keysAreNames: boolean): Record<string, unknown> {
    const entries = new Map<string, unknown>();
    const merged: unknown[] = [];
    for (const { key, value } of map.items) {
      const written = isScalar(key) ? String(key.value ?? "") : "";
      const name = keysAreNames ? written : normalizeKey(written);
      const data = this.read(value, depth + 1, depth === 0 && name === "listeners");
      // These only hold anchors.
      if (depth === 0 && name.startsWith("x_")) continue;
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
        this.report(
          key ?? map,
          "this is not a usable key",
          "Write key: value, and quote a value that holds braces or ends in a colon.",
        );
      } else if (entries.has(name)) {
        this.report(
          key,
          `${quote(written)} is set twice`,
          "Keep one. If a new route starts here, put - before it.",
        );
      } else entries.set(name, data);
    }
    return Object.assign({}, ...merged.reverse(), Object.fromEntries(entries));
  }

  private report(node: ParsedNode, message: string, fix: string): void {
    this.problems.push({ severity: "error", message, fix, ...this.positionAt(node.range[0]) });
  }
}

export function findEntry(map: YAMLMap.Parsed, name: string): Entry | undefined {
  return (
    map.items.find(({ key }) => isScalar(key) && key.value === name) ??
    map.items.find(({ key }) => isScalar(key) && normalizeKey(String(key.value)) === name)
  );
}
