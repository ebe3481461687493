import { type Binding, movement } from "../bindings.ts";
import { clamp, dialogBox } from "../draw/layout.ts";
import { type Line, type Size, span, wrap } from "../draw/line.ts";
import type { Dialog, Ui } from "../ui.ts";

const WIDTH = 100;

/** Text to read, which scrolls. */
export class Pager implements Dialog {
  private readonly ui: Ui;
  private readonly title: string;
  private content: (width: number) => Line[];
  private laidOut: { width: number; lines: Line[] } | undefined;
  private top = 0;
  private page = 1;

  constructor(ui: Ui, title: string, content: (width: number) => Line[]) {
    this.ui = ui;
    this.title = title;
    this.content = content;
  }

  replace(content: (width: number) => Line[]): void {
    this.content = content;
    this.laidOut = undefined;
  }

  bindings(): Binding[] {
    const scroll = (rows: number): void => {
      this.top = clamp(this.top + rows, 0, (this.laidOut?.lines.length ?? 0) - this.page);
    };
    return [
      ...movement(this.page, scroll),
      { keys: [], label: "↑↓", hint: "scroll", help: "Scroll", run: () => {} },
      { keys: ["escape", "enter", "q", "?"], hint: "close", help: "Close", run: () => this.ui.close(this) },
    ];
  }

  draw(limit: Size): Line[] {
    const width = Math.min(WIDTH, limit.width);
    if (this.laidOut?.width !== width) this.laidOut = { width, lines: this.content(width - 4) };
    const { lines } = this.laidOut;
    this.page = Math.min(lines.length, limit.height - 2);
    this.top = clamp(this.top, 0, lines.length - this.page);
    const below = lines.length - this.page - this.top;
    const foot = below > 0 ? [span(`↓ ${below} more`, "dim")] : [];
    return dialogBox(
      this.title,
      lines.slice(this.top, this.top + this.page),
      { width, height: this.page + 2 },
      foot,
    );
  }
}

export function showText(ui: Ui, title: string, text: string): void {
  ui.open(new Pager(ui, title, (width) => wrap(text, width)));
}
