import { isMap, isSeq, type YAMLMap, type YAMLSeq } from "yaml";
import { UserError } from "../../text/user-error.ts";
import { styleOf } from "../yaml/edit/render.ts";
import { type Entry, findEntry } from "../yaml/tree.ts";
import { Draft } from "./draft.ts";
import type { Fields } from "./edit.ts";
import { listenersOf, type Snapshot } from "./snapshot.ts";
import { isSameValue } from "./values.ts";

export const SHARED_VALUES =
  "this edit involves values that are shared through a YAML anchor, alias or << merge, so it cannot be made safely. Make it in an editor.";

/** An edit in progress: the changes to the text, and beside them what the text must then mean. */
export class Revision {
  readonly file: Snapshot;
  readonly root: YAMLMap.Parsed;
  readonly draft: Draft;
  readonly routes: Record<string, unknown>[];
  readonly listeners: Map<string, Fields>;
  deny: string[];
  /** Side effects that the user should hear of. */
  readonly notes: string[] = [];

  constructor(file: Snapshot) {
    this.file = file;
    this.root = file.tree.root as YAMLMap.Parsed;
    const { json } = styleOf(this.root, file.text, {});
    this.draft = new Draft(file.text, {
      asciiOnly: file.encoding === "latin1",
      json,
      quote: json ? '"' : undefined,
    });
    this.routes = [...file.data.routes];
    this.listeners = listenersOf(file.data);
    this.deny = deniedBy(file.data);
  }

  routeList(): { entry: Entry; list: YAMLSeq.Parsed } {
    const entry = findEntry(this.root, "routes");
    if (!entry || !isSeq(entry.value)) throw new UserError(SHARED_VALUES);
    return { entry, list: entry.value };
  }

  /** Undefined while the file has only the implicit listener. */
  listenerMap(): { entry: Entry; map: YAMLMap.Parsed } | undefined {
    if (!this.file.data.listeners) return undefined;
    const entry = findEntry(this.root, "listeners");
    if (!entry || !isMap(entry.value)) throw new UserError(SHARED_VALUES);
    return { entry, map: entry.value };
  }

  /** Whether `data` differs from the file in just the intended way. */
  isMetBy(data: Snapshot["data"]): boolean {
    const listeners = listenersOf(data);
    const rest = { routes: null, listeners: null, deny: null };
    return (
      isSameValue({ ...data, ...rest }, { ...this.file.data, ...rest }) &&
      isSameValue(deniedBy(data), this.deny) &&
      Array.isArray(data.routes) &&
      data.routes.length === this.routes.length &&
      data.routes.every((route, index) => isSameValue(route, this.routes[index])) &&
      listeners.size === this.listeners.size &&
      [...listeners].every(([name, fields]) => isSameValue(fields, this.listeners.get(name)))
    );
  }
}

function deniedBy({ deny }: Snapshot["data"]): string[] {
  return [deny ?? []].flat();
}
