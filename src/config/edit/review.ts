import type { Config, Route } from "../model.ts";
import type { Problem } from "../problem.ts";
import type { Fields } from "./edit.ts";

export function reviewRoute(
  _config: Config,
  _path: string,
  _fields: Fields,
  _replacing?: string,
): { route?: Route; problems: Problem[] } {
  throw new Error("not written yet");
}
