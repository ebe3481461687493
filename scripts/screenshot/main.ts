// Runs the demo in a pseudo-terminal, and saves its screen as SVG.
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Terminal } from "@xterm/headless";
import { DARK, LIGHT, toSvg } from "./svg.ts";

const ROOT = join(import.meta.dirname, "../..");

const { values } = parseArgs({
  options: {
    out: { type: "string", default: join(ROOT, "docs/ui.svg") },
    size: { type: "string", default: "110x30" },
    // By then the graphs are full, and a backend is down for the second time.
    seconds: { type: "string", default: "57" },
    keys: { type: "string", default: "" },
    light: { type: "boolean", default: false },
  },
});
const [cols = 0, rows = 0] = values.size.split("x").map(Number);

const screen = new Terminal({ cols, rows, allowProposedApi: true });
const demo = Bun.spawn([process.execPath, join(ROOT, "src/main.ts"), "demo"], {
  env: { PATH: process.env.PATH, LANG: "C.UTF-8" },
  terminal: { cols, rows, data: (_, bytes) => screen.write(bytes) },
});
await Bun.sleep(Number(values.seconds) * 1000);
demo.terminal?.write(values.keys);
await Bun.sleep(700);
if (demo.exitCode !== null) throw new Error(`the demo ended early, with status ${demo.exitCode}`);

await Bun.write(values.out, toSvg(screen, values.light ? LIGHT : DARK));
demo.kill();
await demo.exited;
demo.terminal?.close();
console.error(`Saved ${values.out}`);
