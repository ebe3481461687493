import { resolve } from "node:path";
import type { UnixAddress } from "../../address/socket-address.ts";
import { addFinding, type Finding, type KeyPath, quote } from "../../model/problem.ts";

/** `sun_path` holds 108 bytes, the last of them a zero. */
const MAX_UNIX_PATH_BYTES = 107;

/** A place in the file that is being built. It records findings there, and resolves paths relative to the file. */
export class Scope {
  constructor(
    private readonly findings: Finding[],
    private readonly directory: string,
    private readonly path: KeyPath = [],
  ) {}

  at(...steps: KeyPath): Scope {
    return new Scope(this.findings, this.directory, [...this.path, ...steps]);
  }

  error(message: string, fix: string): void {
    addFinding(this.findings, { severity: "error", path: this.path, message, fix });
  }

  loopError(message: string, fix: string): void {
    addFinding(this.findings, { severity: "error", path: this.path, message, fix, isLoop: true });
  }

  warn(message: string, fix: string): void {
    addFinding(this.findings, { severity: "warning", path: this.path, message, fix });
  }

  resolvePath(path: string): string {
    return resolve(this.directory, path);
  }

  resolveUnix(address: UnixAddress): UnixAddress {
    const path = this.resolvePath(address.path);
    const bytes = Buffer.byteLength(path);
    if (bytes > MAX_UNIX_PATH_BYTES)
      this.error(
        `socket path ${quote(path)} is ${bytes} bytes long, over the limit of ${MAX_UNIX_PATH_BYTES}`,
        "Use a shorter one, such as under /run.",
      );
    return { kind: "unix", path };
  }
}
