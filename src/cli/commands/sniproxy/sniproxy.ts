import { VERSION } from "../../../runtime.ts";
import { SNIPROXY_USAGE } from "./usage.ts";

/** Stands in for either of the two programs named sniproxy. Only ameshkov's takes long flags. */
export async function sniproxyCommand(args: string[]): Promise<void> {
  if (args.includes("--version")) console.log(`sniproxy version: ${VERSION}`);
  else if (args.includes("-h") || args.includes("--help")) console.log(SNIPROXY_USAGE);
  else if (args.some((arg) => /^--./.test(arg))) await runAmeshkov(args);
  else await (await import("./dlundquist.ts")).runDlundquist(args);
}

async function runAmeshkov(args: string[]): Promise<void> {
  const flags = (await import("../../../compat/ameshkov/flags.ts")).parseAmeshkovFlags(args);
  const { ameshkovSource } = await import("../../../compat/ameshkov/source.ts");
  const { startDaemon } = await import("../../../daemon/start-daemon.ts");
  await startDaemon(ameshkovSource(flags, args), { drain: false });
}
