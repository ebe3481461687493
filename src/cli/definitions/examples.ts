/** Formats the examples that end a command's help. */
export function examples(...commands: string[]): string {
  return `\nExamples:\n${commands.map((command) => `  sni-edge ${command}`).join("\n")}`;
}
