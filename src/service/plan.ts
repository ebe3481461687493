import { statSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { parseConfigBytes } from "../config/parse.ts";
import { readConfigFile } from "../config/store/load.ts";
import type { Config } from "../model/config.ts";
import { formatProblem, isError, type Problem } from "../model/problem.ts";
import { COMPILED, SELF } from "../runtime.ts";
import { UserError } from "../text/user-error.ts";
import { chooseFile, type FileChoice, STARTER } from "./plan/choose-file.ts";
import { Machine } from "./host/filesystem.ts";
import { isWithin, LOG_DIRECTORY, SYSTEM_BINARY } from "./places.ts";
import { planRelocation, type Relocation } from "./plan/plan-relocation.ts";
import { rewritePaths } from "./plan/rewrite-paths.ts";
import { isHidden, sandboxFor } from "./unit/sandbox.ts";
import { renderUnit } from "./unit/render-unit.ts";
import { listUsedPaths } from "./unit/used-paths.ts";

/** Paths are as the service will see them. */
export interface Plan extends FileChoice, Relocation {
  /** What the file is to hold, and what that means. */
  bytes: Uint8Array;
  config: Config;
  unit: string;
  command: string[];
  /** The service cannot run this program from where it is, and expects it at SYSTEM_BINARY. */
  needsBinary: boolean;
}

/** Reads, and changes nothing. Throws a UserError for a file that has errors. */
export function planService(flag: string | undefined, root: string): Plan {
  const machine = new Machine(root);
  const choice = chooseFile(flag, machine);
  const { file, source } = choice;
  const original = source === undefined ? Buffer.from(STARTER) : read(source);
  // The paths in a file that goes into an image are the image's.
  const origin = machine.isLive ? (source ?? file) : file;
  const before = parse(original, origin, source ?? file);
  const isTrusted = source === undefined || statSync(source).uid !== machine.account?.uid;
  const relocation = planRelocation(before, machine, isTrusted);

  const places = new Map(listUsedPaths(before).map(({ path }) => [path, path]));
  for (const { path, to } of relocation.moves) places.set(path, to);
  const bytes = rewritePaths(original, origin, file, places);
  const config = parse(bytes, file, source ?? file);
  if (
    !isDeepStrictEqual(
      listUsedPaths(config).map(({ path }) => path),
      [...places.values()],
    )
  ) {
    throw new UserError(
      `the paths in ${source} cannot be adapted to the service. Write them in full, with logs in ${LOG_DIRECTORY}.`,
    );
  }

  const needsBinary = !canRunInPlace();
  const command = needsBinary ? [SYSTEM_BINARY] : SELF;
  const unit = renderUnit(command, file, sandboxFor(file, config, machine));
  return { ...choice, ...relocation, bytes, config, unit, command, needsBinary };
}

function canRunInPlace(): boolean {
  const machine = new Machine("/");
  if (!COMPILED) return !SELF.some((word) => word.startsWith("/") && isHidden(word, machine));
  return isWithin(process.execPath, ["/usr", "/opt"]) && machine.may("run", process.execPath);
}

function read(path: string): Uint8Array {
  const file = readConfigFile(path);
  if ("problem" in file) throw invalid(path, [file.problem]);
  return file.bytes;
}

function parse(bytes: Uint8Array, path: string, shown: string): Config {
  const { config, problems } = parseConfigBytes(bytes, path);
  if (!config) throw invalid(shown, problems);
  return config;
}

function invalid(path: string, problems: Problem[]): UserError {
  return new UserError(
    problems
      .filter(isError)
      .map((problem) => formatProblem(path, problem))
      .join("\n"),
  );
}
