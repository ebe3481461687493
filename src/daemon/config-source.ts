import { emptyConfig, type ParseResult, parseConfigBytes } from "../config/parse.ts";
import { type ReadResult, readConfigFile } from "../config/store/load.ts";
import { runFileTask } from "../config/store/tasks/file-tasks.ts";

/** Where a router's configuration comes from: a YAML file, or another tool's file, flags or variables. */
export interface ConfigSource {
  /** The absolute path that identifies the router. */
  readonly path: string;
  /** Why the configuration cannot be edited, and what to do about that. A YAML file leaves this out. */
  readonly readOnly?: string;
  /** Reads the file as it is now. A source that is not a file leaves this out. */
  read?(): ReadResult;
  /** Parses `file`, which defaults to the result of `read`. */
  load(file?: ReadResult): ParseResult;
  /** Does what `load` does, without holding up the main thread. */
  loadInBackground?(file?: ReadResult): Promise<ParseResult>;
  /** Says whether the file differs from the one last loaded. A source that leaves this out is not watched. */
  hasChanged?(file?: ReadResult): boolean;
  /** Counts these bytes as loaded, so that the router does not reload what it has saved itself. */
  rememberContents?(bytes: Uint8Array): void;
}

/** A YAML file. With `mayBeMissing`, it counts as empty until it is first written. */
export class FileSource implements ConfigSource {
  readonly path: string;
  private mayBeMissing: boolean;
  private lastLoaded: ReadResult | undefined;

  constructor(path: string, mayBeMissing: boolean) {
    this.path = path;
    this.mayBeMissing = mayBeMissing;
  }

  read(): ReadResult {
    return readConfigFile(this.path);
  }

  load(file = this.read()): ParseResult {
    if ("bytes" in file) {
      this.rememberContents(file.bytes);
      return this.adapt(parseConfigBytes(file.bytes, this.path));
    }
    this.lastLoaded = file;
    return file.missing && this.mayBeMissing
      ? this.adapt({ config: emptyConfig(), problems: [] })
      : { problems: [file.problem] };
  }

  async loadInBackground(file = this.read()): Promise<ParseResult> {
    if (!("bytes" in file)) return this.load(file);
    this.rememberContents(file.bytes);
    return this.adapt(await runFileTask("parse", file.bytes, this.path));
  }

  rememberContents(bytes: Uint8Array): void {
    this.lastLoaded = { bytes };
    this.mayBeMissing = false;
  }

  hasChanged(file = this.read()): boolean {
    const last = this.lastLoaded;
    if (!last) return true;
    if ("bytes" in file) return !("bytes" in last) || Buffer.compare(file.bytes, last.bytes) !== 0;
    return !("problem" in last) || file.problem.message !== last.problem.message;
  }

  /** Lets a subclass change what was parsed. */
  protected adapt(result: ParseResult): ParseResult {
    return result;
  }
}
