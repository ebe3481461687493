/** One part of a new configuration: what is new is open, and the old not yet closed. Call exactly one method. */
export interface Change {
  commit(): void;
  rollBack(): void;
}
