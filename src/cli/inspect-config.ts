import type { ParseResult } from "../config/parse.ts";
import { parseConfigBytes } from "../config/parse.ts";
import { readConfigFile } from "../config/store/load.ts";
import { chooseEngine, fitToEngine } from "../net/platform/engine-choice.ts";
import type { EngineName } from "../net/platform/platform.ts";
import { fitToService } from "../service/misfits.ts";
import { chooseSource } from "./source.ts";

export interface Inspected extends ParseResult {
  path: string;
  /** Absent unless it is a YAML file that could be read. */
  bytes?: Uint8Array;
}

/** What `run` would serve, for the commands that only look. To them, a file that is yet to be written is an error. */
export async function inspectConfig(flag: string | undefined, engine?: EngineName): Promise<Inspected> {
  const source = await chooseSource(flag, false);
  const { path } = source;
  const fit = (result: ParseResult): Inspected => ({ path, ...fitToEngine(result, chooseEngine(engine)) });
  if (source.readOnly !== undefined) return fit(source.load());
  const file = readConfigFile(path);
  if ("problem" in file) return { path, problems: [file.problem] };
  return { ...fit(fitToService(parseConfigBytes(file.bytes, path), path)), bytes: file.bytes };
}
