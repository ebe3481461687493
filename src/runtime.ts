// How this copy of sni-edge was started: as the compiled binary, or from source.
import manifest from "../package.json" with { type: "json" };

export const VERSION = manifest.version;

const FROM_SOURCE = import.meta.url.endsWith(".ts");

/** This is the single executable, whose modules have paths in Bun's embedded file system. */
export const COMPILED = /\$bunfs|~BUN|%7EBUN/.test(import.meta.url);

/** Only Bun's QUIC is used. Node's is behind a flag, and some versions of it do not verify the server. */
export const HAS_QUIC = process.versions.bun !== undefined;

export const WORKER_ENTRY = new URL(FROM_SOURCE ? "./worker.ts" : "./worker.js", import.meta.url);
export const EDIT_WORKER_ENTRY = new URL(`./edit-worker.${FROM_SOURCE ? "ts" : "js"}`, import.meta.url);

/** The command line that runs this same program. */
export const SELF_ARGV: [string, ...string[]] = COMPILED
  ? [process.execPath]
  : [
      process.execPath,
      ...("Deno" in globalThis ? ["run", "--allow-all"] : process.execArgv),
      FROM_SOURCE ? import.meta.filename.replace(/runtime\.ts$/, "main.ts") : (process.argv[1] as string),
    ];

/** What the user types to run a command, as hints should show it. */
export const COMMAND =
  process.env.npm_lifecycle_event === "start" && FROM_SOURCE ? "npm start --" : "sni-edge";

/** This environment variable names the file that a detached router's output goes to. */
export const DETACHED_LOG = "SNI_EDGE_DETACHED_LOG";

/** systemd makes this directory for the service. */
export const SERVICE_DIRECTORY = "/run/sni-edge";

/** The unit that `service` writes has started this process. It names that directory, and a user other than root. */
export const AS_SERVICE =
  process.env.RUNTIME_DIRECTORY?.split(":").includes(SERVICE_DIRECTORY) === true && process.getuid?.() !== 0;

/** Lets this thread's JIT compile as eagerly as usual. The compiled binary holds it back, to start faster. */
export function endStartUp(): void {
  if (COMPILED) Bun.unsafe.setJITPolicy(1);
}

/** Collects garbage at once, which blocks this thread. Only Bun offers this. */
export function collectGarbage(): void {
  globalThis.Bun?.gc(true);
}
