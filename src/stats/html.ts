import { printable } from "../text/printable.ts";

/** HTML that is safe to send. Only `html` creates it. */
class Markup {
  constructor(readonly text: string) {}
}

export type HtmlContent = Markup | string | number | false | null | HtmlContent[];

/** A template tag that escapes its values, unless they are already Markup. */
export function html(parts: TemplateStringsArray, ...values: HtmlContent[]): Markup {
  return new Markup(String.raw({ raw: parts }, ...values.map(toHtml)));
}

export function toHtml(content: HtmlContent): string {
  if (content === false || content === null) return "";
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(toHtml).join("");
  return printable(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
