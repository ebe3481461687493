import type { Binding } from "../bindings.ts";
import { clamp } from "../draw/layout.ts";
import { fit, gap, type Line, type Size, span } from "../draw/line.ts";
import { mark } from "../draw/marks.ts";
import type { Key } from "../terminal/keys.ts";
import type { Severity } from "../ui.ts";
import { Field, type FieldSpec, type Texts } from "./field.ts";

const LABEL_WIDTH = 15;
/** The row that unfolds the other fields. */
const MORE = "more";

/** Fields one above the other, one of which has the keyboard. */
export class FieldList {
  readonly fields: Field[];
  private focus: Field | typeof MORE;
  private unfolded = false;
  private top = 0;

  constructor(specs: FieldSpec[], texts: Texts) {
    this.fields = specs.map((spec) => new Field(spec, texts[spec.key] ?? ""));
    this.focus = this.rows[0] ?? MORE;
  }

  /** Of the fields that apply. The others count as empty. */
  get texts(): Texts {
    return Object.fromEntries(this.applying.map(({ spec, text }) => [spec.key, text]));
  }

  get current(): Field | undefined {
    return this.focus === MORE ? undefined : this.focus;
  }

  get height(): number {
    return this.rows.length;
  }

  goTo(key: string | undefined): void {
    const field = this.applying.find(({ spec }) => spec.key === key);
    if (!field) return;
    this.unfolded ||= field.spec.more === true;
    this.focus = field;
  }

  bindings(): Binding[] {
    const unfold = (): void => this.goTo(this.applying.find(({ spec }) => spec.more)?.spec.key);
    const change: Binding = { keys: [], label: "←→", hint: "choose", help: "Choose", run: () => {} };
    return [
      ...(this.current
        ? []
        : [{ keys: ["enter", "space", "right"], hint: "show more", help: "More", run: unfold }]),
      { keys: ["tab", "down"], hint: "next", help: "Next field", run: () => this.move(1) },
      { keys: ["shift-tab", "up"], help: "Previous field", run: () => this.move(-1) },
      ...(this.current?.spec.choices ? [change] : []),
    ];
  }

  /** Says whether that changed a text. */
  type(key: Key): boolean {
    const before = this.current?.text;
    this.current?.type(key);
    return this.current?.text !== before;
  }

  draw({ width, height }: Size, flaw: (field: Field) => Severity | undefined = () => undefined): Line[] {
    const { rows } = this;
    const at = rows.indexOf(this.focus);
    this.top = clamp(clamp(this.top, at - height + 1, at), 0, rows.length - height);
    return rows.slice(this.top, this.top + height).map((row, index) => {
      const focused = row === this.focus;
      const label = (text: string): Line =>
        fit([span(`${focused ? "▸" : " "} ${text}`, focused ? "accent" : "plain")], LABEL_WIDTH + 2);
      if (row === MORE) return [...label("More…"), gap(2), span(this.describeFolded(), "dim")];
      const severity = flaw(row);
      const below = index === height - 1 && this.top + height < rows.length;
      return [
        ...label(row.spec.label),
        severity ? mark(severity) : gap(2),
        ...row.draw(width - LABEL_WIDTH - 6, focused),
        span(below ? " ↓" : index === 0 && this.top > 0 ? " ↑" : "", "dim"),
      ];
    });
  }

  private get applying(): Field[] {
    const all = Object.fromEntries(this.fields.map(({ spec, text }) => [spec.key, text]));
    return this.fields.filter(({ spec }) => spec.applies?.(all) ?? true);
  }

  private get rows(): (Field | typeof MORE)[] {
    const { applying } = this;
    const shown = applying.filter(({ spec }) => this.unfolded || !spec.more);
    return shown.length < applying.length ? [...shown, MORE] : shown;
  }

  private describeFolded(): string {
    const folded = this.applying.filter(({ spec }) => spec.more);
    const set = folded.filter(({ text }) => text !== "");
    const labels = (set.length > 0 ? set : folded).map(({ spec }) => spec.label.toLowerCase());
    return `${set.length > 0 ? "set: " : ""}${labels.join(", ")}`;
  }

  private move(step: number): void {
    const { rows } = this;
    this.focus = rows.at((rows.indexOf(this.focus) + step) % rows.length) ?? this.focus;
  }
}
