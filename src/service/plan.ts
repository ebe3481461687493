import { existsSync } from "node:fs";
import { join } from "node:path";
import { parseConfigBytes, readConfigFile } from "../config/load.ts";
import { locateConfig } from "../config/locate.ts";
import type { Config } from "../config/model.ts";
import { formatProblem, isError, type Problem } from "../config/problem.ts";
import { COMPILED, SELF } from "../runtime.ts";
import { UserError } from "../text/user-error.ts";
import { isHidden, listWrittenPaths, NAME, renderUnit } from "./unit.ts";

export const SYSTEM_FILE = `/etc/${NAME}/config.yaml`;
export const SYSTEM_BINARY = `/usr/local/bin/${NAME}`;

const STARTER =
  "# Add routes here, with `sudo sni-edge attach` or with `sudo sni-edge route add`.\nroutes: []\n";

/** Paths are as the service will see them. */
export interface Plan {
  unit: string;
  file: string;
  /** What the file starts as, if it does not exist, and where that was copied from. */
  seed?: { bytes: Uint8Array; from?: string };
  /** The service cannot run this program from where it is, and expects it at SYSTEM_BINARY. */
  needsBinary: boolean;
}

/** Reads, and changes nothing. Throws a UserError for a file that the service could not run. */
export function planService(flag: string | undefined, root: string): Plan {
  const located = locateConfig(flag);
  const file = located.explicit ? located.path : SYSTEM_FILE;
  if (isHidden(file))
    throw new UserError(`the service cannot see ${file}. Copy it to ${SYSTEM_FILE}, and leave out -c.`);
  const exists = located.explicit || existsSync(join(root, file));
  const from = exists ? join(root, file) : located.exists ? located.path : undefined;
  const bytes = from === undefined ? Buffer.from(STARTER) : read(from);
  const { config, problems } = parseConfigBytes(bytes, file);
  if (!config) throw invalid(from ?? file, problems);
  refuseMisfits(config);

  const needsBinary = COMPILED ? !/^\/(?:usr|opt)\//.test(process.execPath) : SELF.some(isHidden);
  const unit = renderUnit(needsBinary ? [SYSTEM_BINARY] : SELF, file, config);
  return { unit, file, seed: exists ? undefined : { bytes, from }, needsBinary };
}

function refuseMisfits(config: Config): void {
  if ([config.user, config.group].some((name) => name !== undefined && name !== NAME))
    throw new UserError(`the service runs as ${NAME} from the start. Remove user and group from the file.`);
  const sockets = config.routes.flatMap(({ backends }) =>
    backends.flatMap((it) => ("path" in it ? it.path : [])),
  );
  const hidden = [...listWrittenPaths(config), ...sockets].find(isHidden);
  if (hidden !== undefined)
    throw new UserError(
      `the service cannot see ${hidden}. Keep sockets under /run, and logs in /var/log/${NAME}.`,
    );
}

function read(path: string): Uint8Array {
  const file = readConfigFile(path);
  if ("problem" in file) throw invalid(path, [file.problem]);
  return file.bytes;
}

function invalid(path: string, problems: Problem[]): UserError {
  return new UserError(
    problems
      .filter(isError)
      .map((problem) => formatProblem(path, problem))
      .join("\n"),
  );
}
