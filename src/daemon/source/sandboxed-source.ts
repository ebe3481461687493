import type { ParseResult } from "../../config/parse.ts";
import { findServiceProblems } from "../../service/unit/find-problems.ts";
import { FileSource } from "./file-source.ts";

/** The systemd service's file. The service runs what its sandbox allows, and warns of the rest. */
export class SandboxedSource extends FileSource {
  override adapt({ config, problems }: ParseResult): ParseResult {
    if (!config) return { problems };
    const found = findServiceProblems(config, this.path);
    const warnings = found.map((problem) => ({ ...problem, severity: "warning" as const }));
    // The service never runs as root, so it cannot change its user.
    return { config: { ...config, user: undefined, group: undefined }, problems: [...problems, ...warnings] };
  }
}
