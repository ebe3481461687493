import { withoutLocalIps } from "../address/local-ips.ts";
import { emptyConfig, type ParseResult, parseConfigBytes } from "../config/parse.ts";
import { type ReadResult, readConfigFile } from "../config/store/load.ts";
import type { Handover } from "./upgrade/format.ts";

/** Where a router's configuration comes from. */
export interface ConfigSource {
  /** The absolute path that identifies the router. */
  readonly path: string;
  /** Why the configuration cannot be edited, and what to do about that. Absent for a YAML file. */
  readonly readOnly?: string;
  /** The file as it is now. Absent if the configuration is not a file. */
  read?(): ReadResult;
  /** Parses `file`, or else what `read` would give. */
  load(file?: ReadResult): ParseResult;
  /** Whether `load` would read anything else than it last did. Without it, the path is not watched. */
  hasChanged?(file?: ReadResult): boolean;
  /** The router has itself written these bytes, and runs them. */
  noteSaved?(bytes: Uint8Array): void;
}

/** A YAML file. If allowed, it may be absent until it is first written. */
export class FileSource implements ConfigSource {
  readonly path: string;
  private mayBeMissing: boolean;
  private lastRead: Uint8Array | undefined;
  /** Why it could not be read the last time. */
  private problem: string | undefined;

  constructor(path: string, mayBeMissing: boolean) {
    this.path = path;
    this.mayBeMissing = mayBeMissing;
  }

  read(): ReadResult {
    return readConfigFile(this.path);
  }

  load(file = this.read()): ParseResult {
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

  hasChanged(file = this.read()): boolean {
    if ("problem" in file) return file.problem.message !== this.problem;
    return this.problem !== undefined || !this.lastRead || Buffer.compare(file.bytes, this.lastRead) !== 0;
  }
}

/** Loads what the binary before this one was running. It must not fail, whatever has changed on the machine since. */
export function loadHandedOver(source: ConfigSource, { file, fileMissing }: Handover): ParseResult {
  const read =
    file === undefined
      ? fileMissing && { problem: fileMissing, missing: true }
      : { bytes: Buffer.from(file, "base64") };
  // An address that has just come up could make a backend look like a loop, which the workers refuse anyway.
  return withoutLocalIps(() => source.load(read));
}
