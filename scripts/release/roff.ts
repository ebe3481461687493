// Writes the parts of a manual page with the macros of man(7). Arguments are plain text, except where noted.

/** Some formatters print these as typographic quotes, dashes and accents, which a shell would not understand. */
const ESCAPES: Record<string, string> = {
  "\\": "\\e",
  "-": "\\-",
  "'": "\\(aq",
  '"': "\\(dq",
  "`": "\\(ga",
  "~": "\\(ti",
  "^": "\\(ha",
};

export function escapeRoff(text: string): string {
  const escaped = text.replace(/[\\\-'"`~^]|[^\n -~]/gu, (character) => {
    const codePoint = (character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0");
    return ESCAPES[character] ?? `\\[u${codePoint}]`;
  });
  // A line that starts with a dot would be taken for a request.
  return escaped.replace(/^\./gm, "\\&.");
}

export function bold(text: string): string {
  return `\\fB${escapeRoff(text)}\\fR`;
}

export function italic(text: string): string {
  return `\\fI${escapeRoff(text)}\\fR`;
}

/** Text that the formatter fills into lines. Flags, and whatever is between backticks, are bold. */
export function prose(text: string): string {
  const parts = text.trim().split(/(`[^`]+`|(?<![\w-])--?[a-z][\w-]*)/);
  const marked = parts.map((part, index) => (index % 2 ? bold(part.replaceAll("`", "")) : escapeRoff(part)));
  // mandoc's style check wants source lines of at most 80 bytes.
  const lines = marked.join("").match(/\S.{0,74}(?=\s|$)|\S+/g) ?? [];
  return lines.map((line) => line.trimEnd().replace(/^\./, "\\&.")).join("\n");
}

export function paragraph(text: string): string {
  return `.PP\n${prose(text)}`;
}

/** An entry of a list. The term is roff already. */
export function definition(term: string, text: string): string {
  return `.TP\n${term}\n${prose(text)}`;
}

/** Indented lines that keep their breaks and spaces. */
export function codeBlock(lines: string[]): string {
  return [".PP", ".RS 4", ".nf", ...lines.map(escapeRoff), ".fi", ".RE"].join("\n");
}

/** `.SH` starts a section, and `.SS` a subsection. The parts are roff already. */
export function section(macro: ".SH" | ".SS", title: string, parts: string[]): string {
  // A heading starts a paragraph by itself.
  return `${macro} "${escapeRoff(title)}"\n${parts.join("\n").replace(/^\.PP\n/, "")}`;
}
