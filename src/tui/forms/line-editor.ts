import { printable } from "../../text/printable.ts";
import { fit, type Line, lineTail, lineWidth, type Tone } from "../draw/line.ts";
import { graphemes } from "../draw/width.ts";
import type { Key } from "../terminal/keys.ts";

const MAX_LENGTH = 8192;
const WORD = /[\p{L}\p{N}]/u;
/** A URL's password, also before its @ is typed: until then, whatever follows the colon and is no port. */
const PASSWORD = /(?<=:\/\/[^:[]*:)(?:.*(?=@)|(?!\d{0,5}\/?$).+)/;

/** One line of text, with readline's keys. */
export class LineEditor {
  private characters: string[];
  private cursor: number;

  constructor(text = "") {
    this.characters = graphemes(text);
    this.cursor = this.characters.length;
  }

  get text(): string {
    return this.characters.join("");
  }

  type({ name, text }: Key): void {
    if (text !== undefined) {
      this.insert(name === "paste" ? text.trim().replace(/\s+/g, " ") : text);
      return;
    }
    const { cursor, characters } = this;
    const [previous, next] = [Math.max(0, cursor - 1), Math.min(characters.length, cursor + 1)];
    const [wordStart, wordEnd] = [this.wordEdge(-1), this.wordEdge(1)];
    const places: [moves: string[], deletes: string[], place: number][] = [
      [["left", "ctrl-b"], ["backspace"], previous],
      [["right", "ctrl-f"], ["delete", "ctrl-d"], next],
      [["home", "ctrl-a"], ["ctrl-u"], 0],
      [["end", "ctrl-e"], ["ctrl-k"], characters.length],
      [["ctrl-left", "alt-left", "alt-b"], ["ctrl-w", "alt-backspace"], wordStart],
      [["ctrl-right", "alt-right", "alt-f"], ["alt-d", "ctrl-delete"], wordEnd],
    ];
    for (const [moves, deletes, place] of places) {
      if (moves.includes(name)) this.cursor = place;
      if (!deletes.includes(name)) continue;
      this.cursor = Math.min(cursor, place);
      characters.splice(this.cursor, Math.abs(place - cursor));
    }
  }

  /** Exactly `width` cells, scrolled so that the cursor shows. */
  draw(width: number, focused: boolean, placeholder = ""): Line {
    const empty = this.characters.length === 0;
    const shown = empty
      ? graphemes(placeholder)
      : graphemes(this.text.replace(PASSWORD, (secret) => "*".repeat(graphemes(secret).length)));
    // Not `span`, whose own masking would change the length under the cursor.
    const part = (characters: string[], tone: Tone): Line => [{ text: printable(characters.join("")), tone }];
    const tone = empty ? "dim" : "plain";
    if (!focused) return fit(part(shown, tone), width);
    const before = [
      ...part(shown.slice(0, this.cursor), tone),
      ...part([shown[this.cursor] ?? " "], "selected"),
    ];
    const visible = lineWidth(before) < width ? before : lineTail(before, width - 1);
    return fit([...visible, ...part(shown.slice(this.cursor + 1), tone)], width);
  }

  private insert(text: string): void {
    const typed = text.replace(/\p{Cc}/gu, "").slice(0, Math.max(0, MAX_LENGTH - this.text.length));
    // An accent joins the letter before it.
    const before = graphemes(this.characters.slice(0, this.cursor).join("") + typed);
    this.characters = [...before, ...this.characters.slice(this.cursor)];
    this.cursor = before.length;
  }

  private wordEdge(step: 1 | -1): number {
    let place = this.cursor;
    const ahead = (): string | undefined => this.characters[step > 0 ? place : place - 1];
    while (ahead() !== undefined && !WORD.test(ahead() ?? "")) place += step;
    while (WORD.test(ahead() ?? "")) place += step;
    return place;
  }
}
