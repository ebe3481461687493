import { resolve } from "node:path";

/** A log file as our `to` writes it. A container's standard streams may be sockets, which cannot be opened by path. */
export function fileDestination(path: string): string {
  return /^\/dev\/(stdout|stderr)$/.exec(path)?.[1] ?? resolve(path);
}
