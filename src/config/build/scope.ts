import { resolve } from "node:path";
import type { AddressRange } from "../../address/range.ts";
import type { UnixAddress } from "../../address/socket-address.ts";
import type { AccessRules } from "../../model/config.ts";
import { type Finding, type Path, quote } from "../../model/problem.ts";

/** `sun_path` holds 108 bytes, the last of them a zero. */
const MAX_UNIX_PATH_BYTES = 107;

/** One listener or route being built: takes its findings, and knows where its file lies. */
export class Scope {
  private readonly findings: Finding[];
  private readonly directory: string;
  private readonly path: Path;

  constructor(findings: Finding[], directory: string, path: Path = []) {
    this.findings = findings;
    this.directory = directory;
    this.path = path;
  }

  at(...steps: Path): Scope {
    return new Scope(this.findings, this.directory, [...this.path, ...steps]);
  }

  error(message: string, fix: string): void {
    this.findings.push({ severity: "error", path: this.path, message, fix });
  }

  /** An error for an address that leads back to the router. */
  loopError(message: string, fix: string): void {
    this.findings.push({ severity: "error", path: this.path, message, fix, isLoop: true });
  }

  warn(message: string, fix: string): void {
    this.findings.push({ severity: "warning", path: this.path, message, fix });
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

export function buildAccess(
  { allow, deny }: { allow?: AddressRange[]; deny?: AddressRange[] },
  scope: Scope,
): AccessRules | undefined {
  if (allow?.length === 0)
    scope.at("allow").warn("an empty allow list admits everyone", "List the clients to admit, or remove it.");
  return allow?.length || deny?.length ? { allow: allow ?? [], deny: deny ?? [] } : undefined;
}
