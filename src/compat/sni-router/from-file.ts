import { dirname } from "node:path";
import { isError } from "../../model/problem.ts";
import { Draft } from "../draft.ts";
import { readCompose } from "./compose.ts";
import { readEnvFile } from "./env-file.ts";
import type { LookUp } from "./interpolate.ts";
import { translateSniRouter } from "./translate.ts";

/** Translates a .env file or a Compose file. `lookUp` gives the variables that they refer to. */
export function translateSniRouterFile(text: string, path: string, lookUp: LookUp, service?: string): Draft {
  const reading = new Draft("sni-router");
  const isCompose = /\.ya?ml$/i.test(path) || /^["']?services["']?\s*:/m.test(text);
  const environment = isCompose
    ? readCompose(text, { directory: dirname(path), lookUp, service }, reading)
    : readEnvFile(text, lookUp, reading);
  if (!environment || reading.problems.some(isError)) return reading;
  const draft = translateSniRouter(environment);
  if (isCompose)
    draft.differences.add("Ports and backend names are those inside the container, so run the file there.");
  return draft;
}
