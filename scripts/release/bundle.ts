import { chmodSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const COMMON = {
  // The bundler does not find a thread's code through imports, so each is an entry point of its own.
  entrypoints: ["src/main.ts", "src/worker.ts", "src/edit-worker.ts"],
  root: "src",
  format: "esm",
  splitting: true,
  // Ink imports React's developer tools only where they are installed.
  external: ["react-devtools-core"],
  minify: { syntax: true, whitespace: true },
  define: { "process.env.NODE_ENV": '"production"' },
} satisfies Bun.BuildConfig;

/** Compiles the router, its threads and a Bun runtime into one executable. */
export async function compile(options: Bun.CompileBuildOptions): Promise<void> {
  // Trimming leaves out Bun's own command-line tools, which are nearly half of it.
  // The JIT is held back until `endStartUp`, since code that runs once does not repay it.
  const compile = { ...options, trim: true, jitPolicy: 8, autoloadDotenv: false, autoloadBunfig: false };
  await Bun.build({ ...COMMON, bytecode: true, compile });
}

/** Writes a folder that Node runs with nothing installed. Only the linux engine, which it never loads, imports from Bun. */
export async function bundleForNode(outdir: string): Promise<void> {
  await Bun.build({ ...COMMON, outdir, target: "node", external: [...COMMON.external, "bun:*"] });
  writeFileSync(join(outdir, "package.json"), '{ "type": "module" }\n');
  const launcher = readFileSync(join(import.meta.dirname, "node-launcher.js"), "utf8");
  writeFileSync(join(outdir, "sni-edge"), launcher);
  chmodSync(join(outdir, "sni-edge"), 0o755);
  // A thread has globals of its own, so it needs the launcher's polyfills too.
  renameSync(join(outdir, "edit-worker.js"), join(outdir, "edit-worker-main.js"));
  writeFileSync(join(outdir, "edit-worker.js"), launcher.replace("./main.js", "./edit-worker-main.js"));
}
