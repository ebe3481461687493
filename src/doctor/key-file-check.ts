import type { Diagnosis } from "../control/messages.ts";
import type { Config } from "../model/config.ts";
import { listKeyFiles } from "../model/key-files.ts";
import { isError } from "../model/problem.ts";
import { findKeyProblem } from "../site/key-problems.ts";
import { fault, ok, warning } from "./diagnosis.ts";

export function checkKeyFiles(config: Config): Diagnosis[] {
  return listKeyFiles(config).map((path) => {
    const problem = findKeyProblem(config, path);
    if (!problem) return ok("key_file", `only its owner can read the key in ${path}`);
    const { message, fix = "Correct the file." } = problem;
    return (isError(problem) ? fault : warning)("key_file", message, fix);
  });
}
