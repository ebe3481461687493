// Decides which private keys the installer copies to the service, or gives to its user.

import { basename, dirname, join } from "node:path";
import type { Config } from "../../model/config.ts";
import { listKeyFiles } from "../../model/key-files.ts";
import { GROUP_AND_OTHERS, isOwnKeyFile } from "../../site/key-files.ts";
import type { ServiceFiles } from "../host/filesystem.ts";
import { sandboxHides } from "../unit/sandbox.ts";

export interface KeyMove {
  /** The path that the file has given the key so far. */
  path: string;
  /** The host path to read it from. */
  from: string;
  /** The path that the service will read. */
  to: string;
  /** The installer writes the key at `to`, for the service's user alone. Otherwise it leaves the key as it is. */
  isWritten: boolean;
}

interface KeyOrigin {
  config: Config;
  /** The directory that `config` has resolved relative paths from. */
  directory: string;
  /** The host path of the file that `config` was read from. */
  source: string;
  /** It is false if the service could have edited the file to name someone else's key. */
  isTrusted: boolean;
}

/** Keys beside the file stay beside it. One elsewhere joins them, unless the service can read it where it is. */
export function planKeys(origin: KeyOrigin, file: string, files: ServiceFiles): KeyMove[] {
  const { config, directory, source, isTrusted } = origin;
  const paths = listKeyFiles(config);
  const taken = new Set(paths.filter((path) => dirname(path) === directory).map((path) => basename(path)));
  const isReadable = (path: string): boolean => files.may("r", path) && !sandboxHides(path, files);

  return paths.map((path) => {
    if (dirname(path) === directory) {
      const [from, to] = [join(dirname(source), basename(path)), join(dirname(file), basename(path))];
      const isReady =
        from === files.hostPath(to) && isReadable(to) && !((files.stat(to)?.mode ?? 0) & GROUP_AND_OTHERS);
      return { path, from, to, isWritten: !isReady && (isTrusted || isOwnKeyFile(path)) };
    }
    const from = files.hostPath(path);
    if (isReadable(path) || !isTrusted) return { path, from, to: path, isWritten: false };
    let name = basename(path);
    for (let n = 2; taken.has(name); n++) name = `${n}-${basename(path)}`;
    taken.add(name);
    return { path, from, to: join(dirname(file), name), isWritten: true };
  });
}
