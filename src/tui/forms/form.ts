import { setTimeout as sleep } from "node:timers/promises";
import { isError, type Problem } from "../../config/problem.ts";
import { UserError } from "../../text/user-error.ts";
import type { Binding } from "../bindings.ts";
import { clamp, dialogBox, inside } from "../draw/layout.ts";
import { hang, type Line, type Size, wrap } from "../draw/line.ts";
import { mark } from "../draw/marks.ts";
import type { Key } from "../terminal/keys.ts";
import type { Dialog, Severity, Ui } from "../ui.ts";
import type { Field, FieldSpec, Texts } from "./field.ts";
import { FieldList } from "./field-list.ts";

export interface FormSpec {
  title: string;
  fields: FieldSpec[];
  texts: Texts;
  /** The key of the field to start in. */
  start?: string;
  /** A problem's `key` is that of a field. */
  review(texts: Texts): Promise<Problem[]>;
  /** Reasons to think again, found by trying it out. */
  tryOut?(texts: Texts): Promise<string[]>;
  save(texts: Texts): Promise<void>;
}

const WIDTH = 78;
const MESSAGE_ROWS = 3;
/** A pause in typing, in milliseconds. */
const REVIEW_DELAY = 150;

/** Checks as the user types, and stays open until it is saved or given up. */
export class Form implements Dialog {
  private readonly ui: Ui;
  private readonly spec: FormSpec;
  private readonly list: FieldList;
  private problems: Problem[] = [];
  /** Until then, a field that is still empty is no fault. */
  private submitted = false;
  private stage: "editing" | "working" | "warned" = "editing";
  private verdict: { severity: Severity; text: string } | undefined;
  /** Counts changes, so that an answer about older texts is dropped. */
  private revision = 0;

  constructor(ui: Ui, spec: FormSpec) {
    this.ui = ui;
    this.spec = spec;
    this.list = new FieldList(spec.fields, spec.texts);
    this.list.goTo(spec.start);
    ui.background(this.review());
  }

  bindings(): Binding[] {
    const hint = this.stage === "warned" ? "save anyway" : "save";
    const keys = this.list.current ? ["enter", "ctrl-s"] : ["ctrl-s"];
    return [
      { keys, hint, help: "Save", changes: true, run: () => this.submit() },
      ...this.list.bindings(),
      { keys: ["escape"], hint: "cancel", help: "Cancel", run: () => this.close() },
    ];
  }

  type(key: Key): void {
    if (!this.list.type(key)) return;
    const revision = ++this.revision;
    this.stage = "editing";
    this.verdict = undefined;
    this.ui.background(
      sleep(REVIEW_DELAY).then(() => (revision === this.revision ? this.review() : undefined)),
    );
  }

  draw(limit: Size): Line[] {
    const width = Math.min(WIDTH, limit.width);
    const room = inside({ width, height: limit.height });
    const message = this.drawMessage(room.width);
    const messageRows = clamp(message.length, MESSAGE_ROWS, room.height - 4);
    const height = Math.min(this.list.height, room.height - messageRows - 1);
    const fields = this.list.draw({ width: room.width, height }, (field) => {
      const problem = this.shownProblems.find(({ key }) => key === field.spec.key);
      return problem && severityOf(problem);
    });
    return dialogBox(this.spec.title, [...fields, [], ...message], {
      width,
      height: height + messageRows + 3,
    });
  }

  private get shownProblems(): Problem[] {
    const { texts } = this.list;
    return this.problems
      .filter((problem) => this.submitted || !isError(problem) || texts[problem.key ?? ""])
      .toSorted((a, b) => Number(isError(b)) - Number(isError(a)));
  }

  private drawMessage(width: number): Line[] {
    if (this.verdict) return hang([mark(this.verdict.severity)], this.verdict.text, width);
    const field = this.list.current;
    const problem = this.shownProblems.find(({ key }) => key === field?.spec.key) ?? this.shownProblems[0];
    if (!problem) return wrap(this.helpFor(field), width, "dim");
    return hang([mark(severityOf(problem))], `${problem.message}. ${problem.fix ?? ""}`, width);
  }

  private helpFor(field: Field | undefined): string {
    const help = field?.spec.help ?? "Settings that are needed less often.";
    return typeof help === "string" ? help : help(this.list.texts);
  }

  private async review(): Promise<void> {
    const { revision } = this;
    const problems = await this.spec.review(this.list.texts);
    if (revision === this.revision) this.problems = problems;
  }

  private async submit(): Promise<void> {
    if (this.stage === "working") return;
    const { revision } = this;
    const warned = this.stage === "warned";
    this.stage = "working";
    this.submitted = true;
    this.verdict = undefined;
    try {
      if (!warned && !(await this.approve(revision))) return;
      await this.spec.save(this.list.texts);
      this.close();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.verdict = { severity: "bad", text: error.message };
    } finally {
      if (this.stage === "working" && revision === this.revision) this.stage = "editing";
    }
  }

  /** False also if the user has typed on, or left, in the meantime. */
  private async approve(revision: number): Promise<boolean> {
    await this.review();
    if (revision !== this.revision) return false;
    const error = this.problems.find(isError);
    this.list.goTo(error?.key);
    if (error || !this.spec.tryOut) return !error;

    this.verdict = { severity: "good", text: "Trying the backends…" };
    const trying = this.spec.tryOut(this.list.texts);
    this.ui.background(undefined);
    const doubts = await trying;
    if (revision !== this.revision) return false;
    if (doubts.length === 0) return true;
    this.stage = "warned";
    this.verdict = { severity: "warn", text: `${doubts.slice(0, 2).join("\n")}\nEnter saves it anyway.` };
    return false;
  }

  private close(): void {
    this.revision++;
    this.ui.close(this);
  }
}

function severityOf(problem: Problem): Severity {
  return isError(problem) ? "bad" : "warn";
}
