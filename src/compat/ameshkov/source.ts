import type { ConfigSource } from "../../daemon/source/config-source.ts";
import { COMMAND } from "../../runtime.ts";
import { printable } from "../../text/printable.ts";
import { shellQuote } from "../../text/shell-quote.ts";
import { importedSource } from "../imported-source.ts";
import { ameshkovPseudoPath } from "../pseudo-path.ts";
import type { AmeshkovFlags } from "./flags.ts";
import { translateAmeshkov } from "./translate.ts";

/** `args` is the command line behind `flags`. Messages show it without credentials. */
export function ameshkovSource(flags: AmeshkovFlags, args: readonly string[]): ConfigSource {
  const masked = args.map((arg) => shellQuote(arg.replace(/:\/\/.*@/s, "://USER:PASSWORD@")));
  const importCommand = printable(`${COMMAND} import ameshkov -- ${masked.join(" ")}`);
  const path = ameshkovPseudoPath(flags["tls-address"], flags["tls-port"]);
  return importedSource(path, "ameshkov/sniproxy's flags", importCommand, () => translateAmeshkov(flags));
}
