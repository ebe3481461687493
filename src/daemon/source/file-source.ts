import { emptyConfig, type ParseResult, parseConfigBytes } from "../../config/parse.ts";
import { type ReadResult, readConfigFile } from "../../config/store/load.ts";
import { runFileTask, type WarningLog } from "../../config/store/tasks/file-tasks.ts";
import type { ConfigSource } from "./config-source.ts";

/** A YAML file. With `mayBeMissing`, it counts as empty until it is first written. */
export class FileSource implements ConfigSource {
  private lastLoaded: ReadResult | undefined;

  constructor(
    readonly path: string,
    private mayBeMissing: boolean,
  ) {}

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

  async loadInBackground(log: WarningLog, file = this.read()): Promise<ParseResult> {
    if (!("bytes" in file)) return this.load(file);
    this.rememberContents(file.bytes);
    return this.adapt(await runFileTask(log, "parse", file.bytes, this.path));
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

  adapt(parsed: ParseResult): ParseResult {
    return parsed;
  }
}
