import { isMap, isSeq, type YAMLMap, type YAMLSeq } from "yaml";
import { UserError } from "../../text/user-error.ts";
import { styleOf, type YamlStyle } from "../yaml/edit/render.ts";
import { TextEdits } from "../yaml/edit/text-edits.ts";
import { findEntry, type MapEntry } from "../yaml/tree.ts";
import type { Fields } from "./edit.ts";
import { listenersOf, type Snapshot } from "./snapshot.ts";
import { isSameValue, toFields } from "./values.ts";

export const SHARED_VALUES =
  "this edit involves values that are shared through a YAML anchor, alias or << merge, so it cannot be made safely. Make it in an editor.";

export type LinkSection = "sites" | "routers";

/**
 * An edit in progress. Each step changes the text through `edits`, and records the intended result in `routes`,
 * `listeners`, `links` or `deny`, so that the new text can be checked against it.
 */
export class PendingEdit {
  readonly root: YAMLMap.Parsed;
  readonly edits: TextEdits;
  readonly style: YamlStyle;
  readonly routes: Record<string, unknown>[];
  readonly listeners: Map<string, Fields>;
  readonly links: Record<LinkSection, Map<string, Fields>>;
  deny: string[];
  /** Side effects that the user should be told of. */
  readonly warnings: string[] = [];

  constructor(readonly file: Snapshot) {
    this.root = file.tree.root as YAMLMap.Parsed;
    const { json } = styleOf(this.root, file.text, {});
    this.style = { asciiOnly: file.encoding === "latin1", json, quote: json ? '"' : undefined };
    this.edits = new TextEdits(file.text);
    this.routes = [...file.data.routes];
    this.listeners = listenersOf(file.data);
    this.links = { sites: linksOf(file.data, "sites"), routers: linksOf(file.data, "routers") };
    this.deny = denyListOf(file.data);
  }

  routeList(): { entry: MapEntry; list: YAMLSeq.Parsed } {
    const entry = findEntry(this.root, "routes");
    if (!entry || !isSeq(entry.value)) throw new UserError(SHARED_VALUES);
    return { entry, list: entry.value };
  }

  /** Returns undefined while the file has only the implicit listener. */
  listenerMap(): { entry: MapEntry; map: YAMLMap.Parsed } | undefined {
    if (!this.file.data.listeners) return undefined;
    const entry = findEntry(this.root, "listeners");
    if (!entry || !isMap(entry.value)) throw new UserError(SHARED_VALUES);
    return { entry, map: entry.value };
  }

  /** Checks that the data of the new text differs from the old in the intended way, and in no other. */
  matches(data: Snapshot["data"]): boolean {
    const blanked = { routes: null, listeners: null, deny: null, sites: null, routers: null };
    return (
      isSameValue({ ...data, ...blanked }, { ...this.file.data, ...blanked }) &&
      isSameValue(denyListOf(data), this.deny) &&
      Array.isArray(data.routes) &&
      data.routes.length === this.routes.length &&
      data.routes.every((route, index) => isSameValue(route, this.routes[index])) &&
      hasSameEntries(listenersOf(data), this.listeners) &&
      hasSameEntries(linksOf(data, "sites"), this.links.sites) &&
      hasSameEntries(linksOf(data, "routers"), this.links.routers)
    );
  }
}

function denyListOf({ deny }: Snapshot["data"]): string[] {
  return [deny ?? []].flat();
}

function linksOf(data: Snapshot["data"], key: LinkSection): Map<string, Fields> {
  return new Map(Object.entries(data[key] ?? {}).map(([name, keys]) => [name, toFields(keys)]));
}

function hasSameEntries(a: Map<string, Fields>, b: Map<string, Fields>): boolean {
  return a.size === b.size && [...a].every(([name, fields]) => isSameValue(fields, b.get(name)));
}
