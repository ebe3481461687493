import type { Explanation } from "../../routing/explain.ts";
import { UserError } from "../../text/user-error.ts";
import type { Binding } from "../bindings.ts";
import { clamp, dialogBox } from "../draw/layout.ts";
import { fit, hang, type Line, type Size, span } from "../draw/line.ts";
import { mark } from "../draw/marks.ts";
import { COMMAS } from "../forms/field.ts";
import { FieldList } from "../forms/field-list.ts";
import type { Key } from "../terminal/keys.ts";
import type { Dialog, Ui } from "../ui.ts";

const WIDTH = 78;
const MIN_HEIGHT = 12;

const VERDICTS: Record<Explanation["outcome"], string> = {
  forward: "Goes to",
  block: "Blocked",
  drop: "Dropped",
  denied: "Refused",
  redirect: "Redirected to HTTPS",
  no_route: "No route takes it",
};

/** Says, as the user types, which route a name would take. */
export class ExplainDialog implements Dialog {
  private readonly ui: Ui;
  private readonly list: FieldList;
  private answer: Explanation | UserError | undefined;
  private asking = false;

  constructor(ui: Ui, name = "") {
    this.ui = ui;
    const listeners = ui.status?.listeners ?? [];
    const usual = listeners.find(({ protocol }) => protocol === "tls") ?? listeners[0];
    const others = listeners.filter((other) => other !== usual).map((other) => other.name);
    this.list = new FieldList(
      [
        { key: "name", label: "Name", blank: "none", help: "" },
        { key: "listener", label: "Listener", blank: usual?.name, choices: others, help: "" },
        { key: "alpn", label: "ALPN", blank: "none", help: "" },
        { key: "from", label: "Client IP", blank: "any", help: "" },
        { key: "tls", label: "Speaks TLS", blank: "yes", choices: ["no"], help: "" },
      ],
      { name },
    );
    ui.background(this.ask());
  }

  bindings(): Binding[] {
    return [
      ...this.list.bindings(),
      { keys: ["escape"], hint: "close", help: "Close", run: () => this.ui.close(this) },
    ];
  }

  type(key: Key): void {
    if (this.list.type(key) && !this.asking) this.ui.background(this.ask());
  }

  draw(limit: Size): Line[] {
    const width = Math.min(WIDTH, limit.width);
    const fields = this.list.draw({ width: width - 4, height: this.list.height });
    const lines = [...fields, [], ...this.drawAnswer(width - 4)];
    const height = Math.min(limit.height, clamp(lines.length + 2, MIN_HEIGHT, limit.height));
    return dialogBox("Test a name", lines, { width, height });
  }

  /** One question at a time, until the answer is for what the fields hold. */
  private async ask(): Promise<void> {
    const { texts } = this.list;
    const { name = "", listener, alpn = "", from, tls } = texts;
    this.asking = true;
    try {
      this.answer = await this.ui.call("explain", {
        name,
        listener: listener || undefined,
        alpn: alpn.split(COMMAS).filter(Boolean),
        from: from || undefined,
        not_tls: tls === "no" || undefined,
      });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.answer = error;
    }
    this.asking = false;
    if (JSON.stringify(texts) !== JSON.stringify(this.list.texts)) await this.ask();
  }

  private drawAnswer(width: number): Line[] {
    if (!this.answer) return [];
    if (this.answer instanceof UserError) return hang([mark("warn")], this.answer.message, width);
    const { outcome, backends, route, why, notes, passed_over } = this.answer;
    const fact = (label: string, text: string): Line[] =>
      hang(fit([span(`  ${label}`, "dim")], 10), text, width);
    return [
      ...hang(
        [mark(outcome === "forward" ? "good" : "bad")],
        `${VERDICTS[outcome]} ${backends.join(", ")}`,
        width,
        "bold",
      ),
      ...(route ? fact("route", route.line ? `${route.name} (line ${route.line})` : route.name) : []),
      ...fact("why", why),
      ...notes.flatMap((note) => fact("also", note)),
      ...passed_over.flatMap((loser) => fact("not", `${loser.name}: ${loser.why}`)),
    ];
  }
}
