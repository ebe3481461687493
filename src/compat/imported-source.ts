import type { ParseResult } from "../config/parse.ts";
import type { ConfigSource } from "../daemon/source/config-source.ts";
import { pluralize } from "../text/pluralize.ts";
import { buildImportedConfig, sortUniqueProblems } from "./build.ts";
import type { ImportedConfig } from "./imported-config.ts";

/** `format` is what messages call the other tool's configuration. */
export function importedSource(
  path: string,
  format: string,
  importCommand: string,
  translate: () => ImportedConfig,
): ConfigSource {
  return {
    path,
    readOnly: readOnlyReason(format, importCommand),
    load: () => loadImportedConfig(translate(), importCommand),
  };
}

/** Builds the configuration for a router to run, with the tool's quirks. One warning sums up the mistakes. */
export function loadImportedConfig(imported: ImportedConfig, importCommand: string): ParseResult {
  const { config, problems } = buildImportedConfig(imported, { allowNoListeners: true });
  if (!config) return { problems };
  imported.applyQuirks?.(config);
  const mistakes = sortUniqueProblems(imported.mistakes).length;
  if (mistakes > 0) {
    const message = `the set-up has ${pluralize(mistakes, "likely mistake")}`;
    problems.push({ severity: "warning", message, fix: `For the list, run: ${importCommand}` });
  }
  return { config, problems };
}

export function readOnlyReason(format: string, importCommand: string): string {
  return `This router runs from ${format}, which cannot be edited here. To convert it: ${importCommand} > sni-edge.yaml`;
}
