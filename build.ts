// Compiles the router, its worker and the Bun runtime into one executable.
const outfile = process.argv[2] ?? "dist/sni-edge";

await Bun.build({
  // A worker is not found through imports, so it is an entry point of its own.
  entrypoints: ["src/main.ts", "src/worker.ts"],
  root: "src",
  format: "esm",
  splitting: true,
  bytecode: true,
  minify: { syntax: true, whitespace: true },
  define: { "process.env.NODE_ENV": '"production"' },
  compile: { outfile, autoloadDotenv: false, autoloadBunfig: false },
});

console.error(`Built ${outfile}`);

export {};
