import { type ParseResult, parseConfigBytes } from "../../config/parse.ts";
import { readConfigFile } from "../../config/store/load.ts";
import { checkEngineSupport, chooseEngine } from "../../net/platform/engine-choice.ts";
import type { EngineName } from "../../net/platform/platform.ts";
import { addServiceProblems } from "../../service/unit/find-problems.ts";
import { chooseSource } from "./choose-source.ts";

interface InspectedConfig extends ParseResult {
  path: string;
  /** The content, if the source is a readable YAML file. */
  bytes?: Uint8Array;
}

/** Loads what `run` would serve, without serving it. Unlike `run`, it reports a missing file as an error. */
export async function inspectConfig(file: string | undefined, engine?: EngineName): Promise<InspectedConfig> {
  const source = await chooseSource(file, false);
  const { path } = source;
  const checkEngine = (result: ParseResult): ParseResult => checkEngineSupport(result, chooseEngine(engine));
  if (source.readOnly !== undefined) return { path, ...checkEngine(source.load()) };
  const read = readConfigFile(path);
  if ("problem" in read) return { path, problems: [read.problem] };
  const parsed = addServiceProblems(parseConfigBytes(read.bytes, path), path);
  return { path, bytes: read.bytes, ...checkEngine(parsed) };
}
