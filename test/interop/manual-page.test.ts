import { expect } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { EXAMPLE_FILE, renderManualPage } from "../../scripts/release/manual-page.ts";
import { codeBlock, paragraph, section } from "../../scripts/release/roff.ts";
import { buildProgram } from "../../src/cli/program.ts";
import { cli, run } from "../support/program.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { needs } from "./needs.ts";

const PAGE = renderManualPage(new Date("2024-02-29"));

function save(text: string): string {
  const path = join(makeTempDir(), "page.1");
  writeFileSync(path, text);
  return path;
}

/** What a reader sees, once both formatters have found nothing to warn about. */
async function read(page: string): Promise<string> {
  const path = save(page);
  expect(await run(["mandoc", "-T", "lint", path])).toMatchObject({ status: 0, stdout: "", stderr: "" });
  const man = await run(["man", "--warnings=w", "-l", path], { env: { MANWIDTH: "80" } });
  expect(man).toMatchObject({ status: 0, stderr: "" });
  return man.stdout;
}

const squeeze = (text: string) => text.replace(/[\s<>]+/g, " ").replace(/ (?=[,.\]])/g, "");
const descendants = (command, path = "") =>
  command.commands.flatMap((child) => {
    const name = `${path} ${child.name()}`.trim();
    return [[name, child], ...descendants(child, name)];
  });

needs("man", "mandoc")("each command's part of the manual page has all that its help has", async () => {
  const text = await read(PAGE);
  const parts = text.split(/^(?: {3})?(?=\S)/m);
  const partOf = (title) => squeeze(parts.find((part) => part.startsWith(`${title}\n`)) ?? "");
  const program = buildProgram();
  for (const { flags } of program.options) expect(partOf("OPTIONS")).toContain(squeeze(flags).trim());
  for (const [path, command] of descendants(program)) {
    let help = "";
    command.configureOutput({ writeOut: (output) => (help += output) }).outputHelp();
    const afterHelp = help.slice(command.helpInformation().length);
    const expected = [
      `sni-edge ${path} ${command.usage()}`,
      command.description().slice(1),
      ...command.aliases(),
      ...command.options.map(({ flags }) => flags),
      ...[...command.options, ...command.registeredArguments].flatMap((it) => [
        it.description.slice(1),
        ...(it.argChoices ?? []),
      ]),
      ...(afterHelp.match(/sni-edge .*|(?<=\s)--?[a-z][\w-]*|(?<=default: ).*/gi) ?? []),
    ];
    for (const words of expected) expect(partOf(path), path).toContain(squeeze(words).trim());
  }
  expect(text).toContain("2024-02-29");
});

needs("man", "mandoc")("text that means something to roff is printed as it is", async () => {
  const lines = [".SH not a heading", "'nor this", 'C:\\new \\fB \\" "a" ~/x^2 --flag', "1–9 é … →"];
  const dots = `${"word ".repeat(15)}.env ${".dot ".repeat(30)}end`;
  const parts = [...lines.map(paragraph), paragraph(dots), codeBlock([...lines, "`date`"])];
  const text = await read(`.TH TEST 1 2024-02-29\n${section(".SH", "NAME", parts)}\n`);
  for (const line of lines) expect(text.split(line), line).toHaveLength(3);
  expect(text).toContain("`date`");
  expect(text.replace(/\s+/g, " ")).toContain(dots);
  // Debian's groff hides the difference, but others print a bare hyphen as one that a shell does not take.
  expect(PAGE.replace(/^\.TH.*/, "")).not.toMatch(/(?<!\\)-|[^\n -~]/);
});

scenario("the manual page's example passes check", async () => {
  const path = save(EXAMPLE_FILE.join("\n"));
  expect(await cli(["check", "-c", path])).toMatchObject({ status: 0, stderr: "" });
});
