// What views and dialogs are, and what they can ask of the UI around them.
import type { ControlClient } from "../control/client.ts";
import type { Status } from "../control/messages.ts";
import type { Focus, Work } from "./bindings.ts";
import type { Line, Size } from "./draw/line.ts";

export interface View extends Focus {
  /** Fetches what it shows. Called once a second while it is on screen. `select` is the key of a row to go to. */
  refresh(select?: string): Promise<void>;
  /** Exactly fills `size`. */
  draw(size: Size): Line[];
  /** A text field within the view that has the keyboard for now. */
  readonly prompt?: Focus | undefined;
}

export interface Dialog extends Focus {
  /** Stays within `limit`. */
  draw(limit: Size): Line[];
}

export type Severity = "good" | "warn" | "bad";

export interface Undo {
  /** Completes "Undone: …". */
  what: string;
  run(): Promise<unknown>;
}

export interface Ui {
  readonly call: ControlClient["call"];
  /** The latest, which is kept while the router is away. */
  readonly status: Status | undefined;
  /** The room that a view has. */
  readonly body: Size;
  readonly paused: boolean;
  /** Why nothing can be changed. */
  readonly readOnly: string | undefined;
  open(dialog: Dialog): void;
  close(dialog: Dialog): void;
  /** Shows a view on top of the current one, until Esc. */
  descend(view: View): Promise<void>;
  notify(severity: Severity, text: string): void;
  remember(undo: Undo): void;
  /** Fetches the status and the current view now. */
  refresh(select?: string): Promise<void>;
  /** Runs work that no key waits for, reports its failure, and draws when it is done. */
  background(work: Work): void;
}
