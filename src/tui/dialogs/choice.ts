import { count } from "../../text/count.ts";
import type { Binding, Work } from "../bindings.ts";
import { dialogBox } from "../draw/layout.ts";
import { fit, gap, joinLines, type Line, type Size, span, wrap } from "../draw/line.ts";
import type { Dialog, Ui } from "../ui.ts";

interface Answer {
  /** Its first letter is its key. */
  word: string;
  run?(): Work;
}

const WIDTH = 58;

/** A question with a few answers, the first of which is the default. Esc gives none. */
class Choice implements Dialog {
  private readonly ui: Ui;
  private readonly title: string;
  private readonly text: string;
  private readonly answers: Answer[];
  private chosen = 0;

  constructor(ui: Ui, title: string, text: string, answers: Answer[]) {
    this.ui = ui;
    this.title = title;
    this.text = text;
    this.answers = answers;
  }

  bindings(): Binding[] {
    const { answers } = this;
    const give = (answer?: Answer): Work => {
      this.ui.close(this);
      return answer?.run?.();
    };
    const move = (step: number): void => {
      this.chosen = (this.chosen + step + answers.length) % answers.length;
    };
    return [
      ...answers.map((answer) => {
        const word = answer.word.toLowerCase();
        return {
          keys: [word.charAt(0), answer.word.charAt(0)],
          hint: word,
          help: word,
          run: () => give(answer),
        };
      }),
      { keys: ["enter"], hint: "confirm", help: "Confirm", run: () => give(answers[this.chosen]) },
      { keys: ["right", "tab"], help: "Next", run: () => move(1) },
      { keys: ["left", "shift-tab"], help: "Previous", run: () => move(-1) },
      { keys: ["escape"], hint: "cancel", help: "Cancel", run: () => give() },
    ];
  }

  draw(limit: Size): Line[] {
    const width = Math.min(WIDTH, limit.width);
    const buttons = this.answers.map(({ word }, index) => [
      index === this.chosen ? span(`[ ${word} ]`, "selected") : span(`  ${word}  `),
    ]);
    const text = wrap(this.text, width - 4).slice(0, limit.height - 5);
    const lines = [[], ...text, [], fit(joinLines(buttons, gap(2)), width - 4, "center")];
    return dialogBox(this.title, lines, { width, height: lines.length + 2 });
  }
}

export function confirm(ui: Ui, title: string, text: string, run: () => Work): void {
  ui.open(new Choice(ui, title, text, [{ word: "No" }, { word: "Yes", run }]));
}

export function askToQuit(ui: Ui, end: (ending: "detached" | "stopped") => void): Dialog {
  const open = count(ui.status?.traffic.active ?? 0, "open connection");
  const dialog = new Choice(ui, "Quit", `The router has ${open}. It can go on serving without this screen.`, [
    { word: "Leave it running", run: () => end("detached") },
    { word: "Stop it", run: () => end("stopped") },
  ]);
  ui.open(dialog);
  return dialog;
}
