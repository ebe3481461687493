import { parseConfigBytes, readConfigFile } from "../config/load.ts";
import { emptyConfig, type ParseResult } from "../config/parse.ts";

/** Where a router's configuration comes from. */
export interface ConfigSource {
  /** The absolute path that identifies the router. */
  readonly path: string;
  /** Why the configuration cannot be edited, and what to do about that. Absent for a YAML file. */
  readonly readOnly?: string;
  /** What `load` last read, if one file holds it all. */
  readonly lastRead?: Uint8Array;
  /** With `bytes` from `lastRead`, reads those instead. */
  load(bytes?: Uint8Array): ParseResult;
  /** Whether `load` would read anything else than it last did. Without it, the path is not watched. */
  hasChanged?(): boolean;
  /** The router has itself written these bytes, and runs them. */
  noteSaved?(bytes: Uint8Array): void;
}

/** A YAML file. If allowed, it may be absent until it is first written. */
export class FileSource implements ConfigSource {
  readonly path: string;
  private mayBeMissing: boolean;
  lastRead: Uint8Array | undefined;
  /** Why it could not be read the last time. */
  private problem: string | undefined;

  constructor(path: string, mayBeMissing: boolean) {
    this.path = path;
    this.mayBeMissing = mayBeMissing;
  }

  load(bytes?: Uint8Array): ParseResult {
    const file = bytes ? { bytes } : readConfigFile(this.path);
    this.problem = "problem" in file ? file.problem.message : undefined;
    if ("bytes" in file) {
      this.noteSaved(file.bytes);
      return parseConfigBytes(file.bytes, this.path);
    }
    return file.missing && this.mayBeMissing
      ? { config: emptyConfig(), problems: [] }
      : { problems: [file.problem] };
  }

  noteSaved(bytes: Uint8Array): void {
    this.lastRead = bytes;
    this.problem = undefined;
    this.mayBeMissing = false;
  }

  hasChanged(): boolean {
    const file = readConfigFile(this.path);
    if ("problem" in file) return file.problem.message !== this.problem;
    return this.problem !== undefined || !this.lastRead || Buffer.compare(file.bytes, this.lastRead) !== 0;
  }
}
