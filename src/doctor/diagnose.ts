import type { Config } from "../config/model.ts";
import type { Diagnosis } from "../control/messages.ts";

/** `file` is the one that edits are saved to, and `pid` that of the router if it runs. */
export async function diagnose(
  _config: Config,
  _host: { file?: string; pid?: number },
): Promise<Diagnosis[]> {
  throw new Error("not written yet");
}
