import type { ConfigSource } from "../../daemon/config-source.ts";
import { COMMAND } from "../../runtime.ts";
import { printable } from "../../text/printable.ts";
import { loadDraft, readOnlyReason } from "../build.ts";
import { ameshkovIdentity } from "../identity.ts";
import { shellWord } from "../shell-word.ts";
import type { Flags } from "./flags.ts";
import { translateAmeshkov } from "./translate.ts";

/** `args` are the words that `flags` were read from. */
export function ameshkovSource(flags: Flags, args: readonly string[]): ConfigSource {
  const shown = args.map((arg) => shellWord(arg.replace(/:\/\/.*@/s, "://USER:PASSWORD@")));
  const importCommand = printable(`${COMMAND} import ameshkov -- ${shown.join(" ")}`);
  return {
    path: ameshkovIdentity(flags["tls-address"], flags["tls-port"]),
    readOnly: readOnlyReason("ameshkov/sniproxy's flags", importCommand),
    load: () => loadDraft(translateAmeshkov(flags), importCommand),
  };
}
