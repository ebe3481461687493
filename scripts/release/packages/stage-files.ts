import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { buildProgram } from "../../../src/cli/program.ts";
import { bashScript, zshScript } from "../../../src/completions/bash-zsh.ts";
import { describeCommands } from "../../../src/completions/describe-commands.ts";
import { fishScript } from "../../../src/completions/fish.ts";
import { emptyConfig } from "../../../src/config/parse.ts";
import { SYSTEM_FILE } from "../../../src/config/store/locate.ts";
import { ServiceFiles } from "../../../src/service/host/filesystem.ts";
import { PACKAGE_BINARY, PACKAGE_UNIT_FILE, SYSUSERS_ENTRY } from "../../../src/service/host/paths.ts";
import { renderUnit } from "../../../src/service/unit/render-unit.ts";
import { sandboxFor } from "../../../src/service/unit/sandbox.ts";
import { renderManualPage } from "../manual-page.ts";
import type { PackageInfo } from "./package-info.ts";

export const PROJECT = join(import.meta.dirname, "../../..");

export const DOC_DIR = "/usr/share/doc/sni-edge";

/** Writes what both formats install, under `root`. They keep zsh's completions in different directories. */
export function stageCommonFiles(root: string, { binary, date }: PackageInfo, zshDirectory: string): void {
  const commands = describeCommands(buildProgram());
  const sandbox = sandboxFor(SYSTEM_FILE, emptyConfig(), new ServiceFiles(root));
  const pages = readdirSync(join(PROJECT, "docs")).map((name) => `docs/${name}`);
  const contents = {
    [PACKAGE_UNIT_FILE]: renderUnit([PACKAGE_BINARY], SYSTEM_FILE, sandbox, true),
    "/usr/lib/sysusers.d/sni-edge.conf": SYSUSERS_ENTRY,
    "/usr/share/bash-completion/completions/sni-edge": bashScript(commands),
    [`${zshDirectory}/_sni-edge`]: zshScript(commands),
    "/usr/share/fish/vendor_completions.d/sni-edge.fish": fishScript(commands),
    "/usr/share/man/man1/sni-edge.1.gz": gzip(renderManualPage(date)),
  };
  for (const [path, content] of Object.entries(contents)) stageFile(root, path, content);
  for (const path of ["README.md", ...pages]) stageFile(root, join(DOC_DIR, path), readProjectFile(path));
  stageFile(root, PACKAGE_BINARY, readFileSync(binary), 0o755);
}

export function stageFile(root: string, path: string, content: string | Uint8Array, mode = 0o644): void {
  const target = join(root, path);
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(target, content, { mode });
}

export function readProjectFile(path: string): string {
  return readFileSync(join(PROJECT, path), "utf8");
}

/** Debian's policy asks for the highest level. */
export function gzip(text: string): Uint8Array {
  return gzipSync(text, { level: 9 });
}
