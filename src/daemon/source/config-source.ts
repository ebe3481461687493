import type { ParseResult } from "../../config/parse.ts";
import type { ReadResult } from "../../config/store/load.ts";
import type { WarningLog } from "../../config/store/tasks/file-tasks.ts";

/** Where a router's configuration comes from: a YAML file, or another tool's file, flags or variables. */
export interface ConfigSource {
  /** The absolute path that identifies the router. */
  readonly path: string;
  /** Why the configuration cannot be edited, and what to do about that. Only a YAML file leaves this out. */
  readonly readOnly?: string;
  /** A source that is not a file leaves this out. */
  read?(): ReadResult;
  /** Parses `file`, which defaults to the result of `read`. */
  load(file?: ReadResult): ParseResult;
  /** Does what `load` does, without holding up the main thread. */
  loadInBackground?(log: WarningLog, file?: ReadResult): Promise<ParseResult>;
  /** Fits a parsed file to where the router runs. Loading does this already, so only an edit needs to call it. */
  adapt?(parsed: ParseResult): ParseResult;
  /** Says whether the file differs from the one last loaded. A source that leaves this out is not watched. */
  hasChanged?(file?: ReadResult): boolean;
  /** Counts these bytes as loaded, so that the router does not reload what it has saved itself. */
  rememberContents?(bytes: Uint8Array): void;
}
