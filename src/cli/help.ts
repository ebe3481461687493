/** For a command's `addHelpText("after", …)`. */
export function examples(...commands: string[]): string {
  return `\nExamples:\n${commands.map((command) => `  sni-edge ${command}`).join("\n")}`;
}
