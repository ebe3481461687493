import { printable } from "../text/printable.ts";

/** Markup that is safe to send. Only `html` makes it. */
class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type HtmlContent = Markup | string | number | false | null | HtmlContent[];

/** A template whose values are escaped, unless they are markup themselves. */
export function html(parts: TemplateStringsArray, ...values: HtmlContent[]): Markup {
  return new Markup(String.raw({ raw: parts }, ...values.map(toHtml)));
}

export function toHtml(content: HtmlContent): string {
  if (content === false || content === null) return "";
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(toHtml).join("");
  return printable(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
