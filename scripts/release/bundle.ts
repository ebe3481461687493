import { chmodSync, copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const COMMON = {
  // A worker is not found through imports, so it is an entry point of its own.
  entrypoints: ["src/main.ts", "src/worker.ts"],
  root: "src",
  format: "esm",
  splitting: true,
  minify: { syntax: true, whitespace: true },
  define: { "process.env.NODE_ENV": '"production"' },
} satisfies Bun.BuildConfig;

/** Compiles the router, its worker and a Bun runtime into one executable. */
export async function compile(options: Bun.CompileBuildOptions): Promise<void> {
  // Trimming leaves out Bun's own command-line tools, which are nearly half of it.
  // The JIT is reluctant until `endStartUp`, since code that runs once does not repay it.
  const compile = { ...options, trim: true, jitPolicy: 8, autoloadDotenv: false, autoloadBunfig: false };
  await Bun.build({ ...COMMON, bytecode: true, compile });
}

/** A folder that Node runs with nothing installed. Only the linux engine, which it never loads, imports from Bun. */
export async function bundleForNode(outdir: string): Promise<void> {
  await Bun.build({ ...COMMON, outdir, target: "node", external: ["bun:*"] });
  writeFileSync(join(outdir, "package.json"), '{ "type": "module" }\n');
  copyFileSync(join(import.meta.dirname, "node-launcher.js"), join(outdir, "sni-edge"));
  chmodSync(join(outdir, "sni-edge"), 0o755);
}
