import { fit, type Line, span } from "../draw/line.ts";
import type { Key } from "../terminal/keys.ts";
import { LineEditor } from "./line-editor.ts";

/** What each field holds, by its key. */
export type Texts = Record<string, string>;

export interface FieldSpec {
  /** The key in the file. A dot leads into a section. */
  key: string;
  label: string;
  help: string | ((texts: Texts) => string);
  /** What it means when empty. For a choice, the name of the empty one. */
  blank?: string;
  /** Those beside the empty one. */
  choices?: string[];
  /** It holds a list, whose items this separates. */
  separator?: RegExp;
  /** It is behind the "more" step. */
  more?: boolean;
  /** Absent: it always applies. */
  applies?(texts: Texts): boolean;
}

export const COMMAS = /[\s,]+/;

/** Text to type, or one of a few words. */
export class Field {
  readonly spec: FieldSpec;
  private readonly choices: string[] | undefined;
  private editor: LineEditor;

  constructor(spec: FieldSpec, text: string) {
    this.spec = spec;
    this.choices = spec.choices && [...new Set(["", ...spec.choices, text === spec.blank ? "" : text])];
    this.editor = new LineEditor(this.choices && text === spec.blank ? "" : text);
  }

  get text(): string {
    return this.editor.text.trim();
  }

  type(key: Key): void {
    const { choices } = this;
    if (!choices) {
      this.editor.type(key);
      return;
    }
    const at = choices.indexOf(this.text);
    const following = [...choices.slice(at + 1), ...choices.slice(0, at + 1)];
    const chosen =
      key.name === "left"
        ? following.at(-2)
        : following.find(
            (choice) => ["right", "space"].includes(key.name) || this.nameOf(choice)[0] === key.text,
          );
    if (chosen !== undefined) this.editor = new LineEditor(chosen);
  }

  draw(width: number, focused: boolean): Line {
    if (!this.choices) return this.editor.draw(width, focused, this.spec.blank);
    const name = this.nameOf(this.text);
    return fit([span("‹ ", "dim"), span(name, focused ? "selected" : "plain"), span(" ›", "dim")], width);
  }

  private nameOf(choice: string): string {
    return choice || (this.spec.blank ?? "");
  }
}
