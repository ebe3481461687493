// How this copy of sni-edge was started: as the compiled binary, or from source.
import manifest from "../package.json" with { type: "json" };

export const VERSION = manifest.version;

const FROM_SOURCE = import.meta.url.endsWith(".ts");

/** A single executable that holds its runtime. */
export const COMPILED = /\$bunfs|~BUN|%7EBUN/.test(import.meta.url);

export const WORKER_ENTRY = new URL(FROM_SOURCE ? "./worker.ts" : "./worker.js", import.meta.url);

/** The command line that runs this same program. */
export const SELF: [string, ...string[]] = COMPILED
  ? [process.execPath]
  : [
      process.execPath,
      ...("Deno" in globalThis ? ["run", "--allow-all"] : process.execArgv),
      FROM_SOURCE ? import.meta.filename.replace(/runtime\.ts$/, "main.ts") : (process.argv[1] as string),
    ];

/** How the user runs a command, for hints. */
export const COMMAND =
  process.env.npm_lifecycle_event === "start" && FROM_SOURCE ? "npm start --" : "sni-edge";

/** systemd makes this directory for the service. */
export const SERVICE_DIRECTORY = "/run/sni-edge";

/** Started by the unit that `service` writes, which has always named that directory and a user other than root. */
export const AS_SERVICE =
  process.env.RUNTIME_DIRECTORY?.split(":").includes(SERVICE_DIRECTORY) === true && process.getuid?.() !== 0;

/** Has this thread's JIT work as usual, which the compiled binary holds back at first. */
export function endStartUp(): void {
  if (COMPILED) Bun.unsafe.setJITPolicy(1);
}
