import type { ParseResult } from "../config/parse.ts";
import type { ReadResult } from "../config/store/load.ts";
import { findMisfits } from "../service/misfits.ts";
import { FileSource } from "./config-source.ts";

/** The systemd service's file. The service runs what it can of a valid one, and warns of the rest. */
export class SandboxedSource extends FileSource {
  override load(file?: ReadResult): ParseResult {
    const { config, problems } = super.load(file);
    if (!config) return { problems };
    const warnings = findMisfits(config, this.path).map((it) => ({ ...it, severity: "warning" as const }));
    // It is never root, so it stays who it is.
    return { config: { ...config, user: undefined, group: undefined }, problems: [...problems, ...warnings] };
  }
}
