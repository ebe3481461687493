import { expect } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { cli } from "../support/program.ts";
import { defer, makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { needs } from "./needs.ts";

/** What is typed before Tab, and the arguments that the command then gets. */
const CASES = {
  doc: "doctor",
  "-c edge.yaml route ad": "-c edge.yaml route add",
  "route ls --js": "route ls --json",
  "site ad": "site add",
  "join --al": "join --allow",
  "run --engine po": "run --engine portable",
  "completions z": "completions zsh",
  "check -c ed": "check -c edge.yaml",
  "explain ed": "explain ed",
};

const SHELLS = {
  bash: { command: ["bash", "--norc"], setUp: "source ./_sni-edge" },
  zsh: { command: ["zsh", "-f"], setUp: "fpath=($PWD $fpath); autoload compinit; compinit -u -D" },
  fish: { command: ["fish", "--private"], setUp: "set fish_autosuggestion_enabled 0; source ./_sni-edge" },
};

for (const [shell, { command, setUp }] of Object.entries(SHELLS)) {
  needs(shell)(`Tab completes commands, options, choices and files in ${shell}`, async () => {
    const cwd = makeTempDir();
    writeFileSync(join(cwd, "_sni-edge"), (await cli(["completions", shell])).stdout);
    writeFileSync(join(cwd, "sni-edge"), '#!/bin/sh\necho "got <$*>"\n', { mode: 0o755 });
    writeFileSync(join(cwd, "edge.yaml"), "");
    writeFileSync(join(cwd, "set-up"), `${setUp}; sni-edge ready`);
    let screen = "";
    const child = Bun.spawn(command, {
      cwd,
      env: { PATH: `${cwd}:${process.env.PATH}`, HOME: cwd, TERM: "vt100" },
      terminal: { data: (_, bytes) => (screen += Buffer.from(bytes)) },
    });
    defer(() => child.kill("SIGKILL"));
    const enter = (keys) => {
      screen = "";
      child.terminal.write(`${keys}\r`);
      return until(`${shell} to run ${keys}`, () => /got <(.*)>[\s\S]*[#$%>] /.exec(screen)?.[1]);
    };
    await until("a prompt", () => /[#$%>] /.test(screen));
    await enter("source ./set-up");
    for (const [typed, completed] of Object.entries(CASES))
      expect(await enter(`sni-edge ${typed}\t`)).toBe(completed);
  });
}
