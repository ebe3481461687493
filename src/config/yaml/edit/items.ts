import type { YAMLMap, YAMLSeq } from "yaml";

export type Collection = YAMLMap.Parsed | YAMLSeq.Parsed;

/**
 * Changes to the items of one list or group, by their positions. New text has no dash or comma, and
 * its further lines are indented as if its first began in column 0.
 */
export interface ItemChanges {
  /** In rising order. */
  remove?: number[];
  /** Each goes before an item that stays. */
  insert?: [before: number, text: string][];
  /** Only if the last item stays. */
  append?: string[];
}
