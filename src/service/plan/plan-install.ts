import { statSync } from "node:fs";
import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { parseConfigBytes } from "../../config/parse.ts";
import { readConfigFile } from "../../config/store/load.ts";
import type { Config } from "../../model/config.ts";
import { listKeyFiles } from "../../model/key-files.ts";
import { isError, problemsError } from "../../model/problem.ts";
import { COMPILED, SELF_ARGV } from "../../runtime.ts";
import { UserError } from "../../text/user-error.ts";
import { ServiceFiles } from "../host/filesystem.ts";
import { isWithin, LOG_DIR, PACKAGE_BINARY, PACKAGE_UNIT_FILE, SYSTEM_BINARY } from "../host/paths.ts";
import { renderUnit } from "../unit/render-unit.ts";
import { listUsedPaths, sandboxFor, sandboxHides } from "../unit/sandbox.ts";
import { BLANK_CONFIG, type FileChoice } from "./choose-file.ts";
import { type KeyMove, planKeys } from "./plan-keys.ts";
import { planRelocation, type Relocation } from "./plan-relocation.ts";
import { rewritePaths } from "./rewrite-paths.ts";

/** Everything that installation will write. Paths are as the service will see them. */
export interface InstallPlan extends FileChoice, Relocation {
  /** The new contents of `file`. */
  bytes: Uint8Array;
  config: Config;
  keys: KeyMove[];
  /** It is false if the service itself could have edited the file. */
  isTrusted: boolean;
  unit: string;
  command: string[];
  /** The binary must be copied to SYSTEM_BINARY, because the service cannot run it in place. */
  needsBinary: boolean;
  /** The package has supplied the binary and a unit, so a drop-in holds whatever differs in `unit`. */
  isPackaged: boolean;
}

/** Plans an installation, and changes nothing. Throws a UserError for an invalid file. */
export function planInstall(choice: FileChoice, files: ServiceFiles): InstallPlan {
  const { file, source } = choice;
  const original = source === undefined ? { bytes: Buffer.from(BLANK_CONFIG) } : readConfigFile(source);
  if ("problem" in original) throw problemsError(source ?? file, [original.problem]);
  // In an image, relative paths start from where the file will be installed.
  const oldPath = files.isImage ? file : (source ?? file);
  const oldConfig = parse(original.bytes, oldPath, source ?? file);
  const isTrusted = source === undefined || statSync(source).uid !== files.account?.uid;
  const relocation = planRelocation(oldConfig, files, isTrusted);

  const newPaths = new Map(listUsedPaths(oldConfig).map(({ path }) => [path, path]));
  for (const { path, to } of relocation.moves) newPaths.set(path, to);
  const keys = planKeys(
    { config: oldConfig, directory: dirname(oldPath), source: source ?? file, isTrusted },
    file,
    files,
  );
  const keyPaths = keys.map(({ path, to }): [string, string] => [path, to]);
  const bytes = rewritePaths(original.bytes, oldPath, file, new Map([...newPaths, ...keyPaths]));
  const config = parse(bytes, file, source ?? file);
  const rewritten = [...listUsedPaths(config).map(({ path }) => path), ...listKeyFiles(config)];
  if (!isDeepStrictEqual(rewritten, [...newPaths.values(), ...keys.map(({ to }) => to)]))
    throw new UserError(
      `the paths in ${source} cannot be adapted to the service. Write them in full, with logs in ${LOG_DIR}.`,
    );

  const isPackaged = files.exists(PACKAGE_UNIT_FILE);
  const needsBinary = !isPackaged && !canRunInPlace();
  const command = isPackaged ? [PACKAGE_BINARY] : needsBinary ? [SYSTEM_BINARY] : SELF_ARGV;
  const unit = renderUnit(command, file, sandboxFor(file, config, files));
  return { ...choice, ...relocation, bytes, config, keys, isTrusted, unit, command, needsBinary, isPackaged };
}

function canRunInPlace(): boolean {
  const files = new ServiceFiles("/");
  if (!COMPILED) return !SELF_ARGV.some((word) => word.startsWith("/") && sandboxHides(word, files));
  return isWithin(process.execPath, ["/usr", "/opt"]) && files.may("x", process.execPath);
}

function parse(bytes: Uint8Array, path: string, shownPath: string): Config {
  const { config, problems } = parseConfigBytes(bytes, path);
  if (!config) throw problemsError(shownPath, problems.filter(isError));
  return config;
}
