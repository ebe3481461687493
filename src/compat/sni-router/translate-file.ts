import { dirname } from "node:path";
import { isError } from "../../model/problem.ts";
import { ImportedConfig } from "../imported-config.ts";
import { readComposeFile } from "./compose.ts";
import { type EnvLookup, readEnvFile } from "./env-file.ts";
import { translateSniRouter } from "./translate.ts";

/** Translates a .env file or a Compose file. `lookup` supplies the variables that the file refers to. */
export function translateSniRouterFile(
  text: string,
  path: string,
  lookup: EnvLookup,
  service?: string,
): ImportedConfig {
  const fileReport = new ImportedConfig("sni-router");
  const isCompose = /\.ya?ml$/i.test(path) || /^["']?services["']?\s*:/m.test(text);
  const environment = isCompose
    ? readComposeFile(text, { directory: dirname(path), lookup, service }, fileReport)
    : readEnvFile(text, lookup, fileReport);
  if (!environment || fileReport.problems.some(isError)) return fileReport;
  const imported = translateSniRouter(environment);
  if (isCompose)
    imported.differences.add(
      "Ports and backend names are those inside the container, so run the file there.",
    );
  return imported;
}
