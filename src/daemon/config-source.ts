import { createHash } from "node:crypto";
import { parseConfigBytes, readConfigFile } from "../config/load.ts";
import { emptyConfig, type ParseResult } from "../config/parse.ts";

/** Where a router's configuration comes from. */
export interface ConfigSource {
  /** The absolute path that identifies the router. */
  readonly path: string;
  /** Why the configuration cannot be edited, and what to do about that. Absent for a YAML file. */
  readonly readOnly?: string;
  load(): ParseResult;
  /** Whether `load` would read anything else than it last did. Without it, the path is not watched. */
  hasChanged?(): boolean;
  /** The router has itself written these bytes, and runs them. */
  noteSaved?(bytes: Uint8Array): void;
}

/** A YAML file. If allowed, it may be absent until it is first written. */
export class FileSource implements ConfigSource {
  readonly path: string;
  private mayBeMissing: boolean;
  private digest = "";

  constructor(path: string, mayBeMissing: boolean) {
    this.path = path;
    this.mayBeMissing = mayBeMissing;
  }

  load(): ParseResult {
    const file = readConfigFile(this.path);
    this.digest = digestOf(file);
    if ("bytes" in file) {
      this.mayBeMissing = false;
      return parseConfigBytes(file.bytes, this.path);
    }
    return file.missing && this.mayBeMissing
      ? { config: emptyConfig(), problems: [] }
      : { problems: [file.problem] };
  }

  noteSaved(bytes: Uint8Array): void {
    this.digest = digestOf({ bytes });
    this.mayBeMissing = false;
  }

  hasChanged(): boolean {
    return digestOf(readConfigFile(this.path)) !== this.digest;
  }
}

function digestOf(file: ReturnType<typeof readConfigFile>): string {
  return "bytes" in file ? createHash("sha256").update(file.bytes).digest("hex") : file.problem.message;
}
