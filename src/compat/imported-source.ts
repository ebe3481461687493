import type { ParseResult } from "../config/parse.ts";
import type { ConfigSource } from "../daemon/config-source.ts";
import { count } from "../text/count.ts";
import { buildDraft, tidy } from "./build.ts";
import type { Draft } from "./draft.ts";

/** Makes a source that runs another tool's configuration. `format` is what messages call that configuration. */
export function importedSource(
  path: string,
  format: string,
  importCommand: string,
  translate: () => Draft,
): ConfigSource {
  return {
    path,
    readOnly: readOnlyReason(format, importCommand),
    load: () => loadImportedConfig(translate(), importCommand),
  };
}

/** Builds the configuration for a router to run, with the tool's quirks. One warning sums up the mistakes. */
export function loadImportedConfig(imported: Draft, importCommand: string): ParseResult {
  const { config, problems } = buildDraft(imported, { allowNoListeners: true });
  if (!config) return { problems };
  imported.applyQuirks?.(config);
  const mistakes = tidy(imported.mistakes).length;
  if (mistakes > 0) {
    const message = `the set-up has ${count(mistakes, "likely mistake")}`;
    problems.push({ severity: "warning", message, fix: `For the list, run: ${importCommand}` });
  }
  return { config, problems };
}

export function readOnlyReason(format: string, importCommand: string): string {
  return `This router runs from ${format}, which cannot be edited here. To convert it: ${importCommand} > sni-edge.yaml`;
}
