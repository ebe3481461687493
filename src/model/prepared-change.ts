/**
 * One part of a new configuration that is ready to apply: its new resources are open, and the old ones are not yet
 * closed. The caller must call exactly one of the methods, and await its result.
 */
export interface PreparedChange {
  commit(): unknown;
  rollBack(): unknown;
}
