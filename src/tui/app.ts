import { type ControlClient, Disconnected } from "../control/client.ts";
import type { Status } from "../control/messages.ts";
import { UserError } from "../text/user-error.ts";
import type { Binding, Focus, Work } from "./bindings.ts";
import { askToQuit } from "./dialogs/choice.ts";
import { showDoctor } from "./dialogs/doctor.ts";
import { ExplainDialog } from "./dialogs/explain.ts";
import { showHelp } from "./dialogs/help.ts";
import { showText } from "./dialogs/pager.ts";
import type { Line, Size } from "./draw/line.ts";
import { bodySize, drawFrame, type Scene } from "./frame/frame.ts";
import { Link } from "./link.ts";
import { Tabs } from "./tabs.ts";
import type { Key } from "./terminal/keys.ts";
import type { Dialog, Severity, Ui, Undo, View } from "./ui.ts";

export interface UiOptions {
  /** Rejects while the router is away. */
  connect: () => Promise<ControlClient>;
  readOnly: boolean;
  /** What `q` and Ctrl-C do. Stopping the router is left to the caller. */
  onQuit: "ask" | "detach" | "stop";
}

export type Ending = "detached" | "stopped" | "hung_up";

/** What the UI needs of the process that it runs in. */
export interface Host {
  size(): Size;
  /** Asks for a frame soon. */
  changed(): void;
  repaint(): void;
  suspend(): void;
  end(ending: Ending): void;
}

const MAX_UNDOS = 100;
// Milliseconds.
const NOTICE_TIME: Record<Severity, number> = { good: 5000, warn: 15_000, bad: 15_000 };
const SILENCE_LIMIT = 3000;

/** The state of the UI, and what keys do to it. */
export class App implements Ui {
  readonly call: ControlClient["call"];
  status: Status | undefined;
  paused = false;
  private readonly options: UiOptions;
  private readonly host: Host;
  private readonly link: Link;
  private readonly tabs = new Tabs(this);
  private readonly undos: Undo[] = [];
  private dialogs: Dialog[] = [];
  private quitting: Dialog | undefined;
  private notice: { severity: Severity; text: string; until: number } | undefined;
  /** When the poll that is under way began. */
  private pollingSince: number | undefined;
  private polled = false;

  constructor(options: UiOptions, host: Host) {
    this.options = options;
    this.host = host;
    this.link = new Link(options.connect, host.changed);
    this.call = this.link.call;
  }

  get body(): Size {
    return bodySize(this.host.size(), this.status, this.contact);
  }

  get readOnly(): string | undefined {
    return this.options.readOnly ? "attached with --read-only" : (this.status?.read_only ?? undefined);
  }

  open(dialog: Dialog): void {
    this.dialogs.push(dialog);
  }

  close(dialog: Dialog): void {
    this.dialogs = this.dialogs.filter((other) => other !== dialog);
  }

  descend(view: View): Promise<void> {
    this.paused = false;
    return this.tabs.descend(view);
  }

  notify(severity: Severity, text: string): void {
    this.notice = { severity, text, until: performance.now() + NOTICE_TIME[severity] };
  }

  remember(undo: Undo): void {
    if (this.undos.push(undo) > MAX_UNDOS) this.undos.shift();
  }

  async refresh(select?: string): Promise<void> {
    this.status = await this.call("status");
    await this.tabs.view.refresh(select);
  }

  background(work: Work): void {
    this.host.changed();
    void this.settle(work);
  }

  /** The regular refresh, which also finds the router again. */
  async poll(): Promise<void> {
    if (this.pollingSince !== undefined) return this.host.changed();
    this.pollingSince = performance.now();
    await this.link.open();
    await this.settle(
      this.paused ? this.call("status").then((status) => (this.status = status)) : this.refresh(),
    );
    this.pollingSince = undefined;
    this.polled = true;
  }

  press(key: Key): Promise<void> | undefined {
    this.notice = undefined;
    this.host.changed();
    const binding = this.bindings().find(({ keys }) => keys.includes(key.name));
    const refusal = binding?.changes && this.whyNoChanges();
    if (refusal) return void this.notify("warn", refusal);
    const work = binding ? binding.run(key) : this.captor?.type?.(key);
    return work ? this.settle(work) : undefined;
  }

  draw(): Line[] {
    const { status, contact, paused, tabs, notice } = this;
    const readOnly = this.readOnly !== undefined;
    return drawFrame(this.host.size(), {
      status,
      contact,
      paused,
      readOnly,
      tabs: tabs.titles,
      tab: tabs.index,
      view: tabs.view,
      dialog: this.dialogs.at(-1),
      notice: notice && performance.now() < notice.until ? notice : undefined,
      bindings: this.bindings().filter(({ changes }) => !(changes && readOnly)),
    });
  }

  dispose(): void {
    this.link.close();
  }

  private get contact(): Scene["contact"] {
    if (!this.link.connected) return this.polled ? "away" : "connecting";
    const waited = performance.now() - (this.pollingSince ?? Number.POSITIVE_INFINITY);
    return waited > SILENCE_LIMIT ? "silent" : "live";
  }

  /** A dialog or a prompt, which keeps keys from the view. */
  private get captor(): Focus | undefined {
    return this.dialogs.at(-1) ?? this.tabs.view.prompt;
  }

  private bindings(): Binding[] {
    const own = this.captor?.bindings() ?? [...this.tabs.view.bindings(), ...this.generalBindings()];
    return [...own, ...this.terminalBindings()];
  }

  private generalBindings(): Binding[] {
    const undoHint = this.undos.length > 0 ? "undo" : undefined;
    const pauseHint = this.paused ? "resume" : "pause";
    const reloadHint = this.status?.reload_errors.length ? "reload" : undefined;
    return [
      ...this.tabs.bindings(() => (this.paused = false)),
      { keys: ["u"], hint: undoHint, help: "Undo the last change", changes: true, run: () => this.undo() },
      {
        keys: ["t"],
        hint: "test",
        help: "Test which route a name takes",
        run: () => this.open(new ExplainDialog(this)),
      },
      { keys: ["space"], hint: pauseHint, help: "Pause or resume the view", run: () => this.togglePause() },
      { keys: ["R"], hint: reloadHint, help: "Reload the file", changes: true, run: () => this.reload() },
      { keys: ["!"], help: "Why the file did not reload", run: () => this.showReloadErrors() },
      { keys: ["D"], hint: "doctor", help: "Look for faults", run: () => showDoctor(this) },
      { keys: ["?"], hint: "help", help: "This help", run: () => this.help() },
      { keys: ["q"], hint: "quit", help: "Quit", run: () => this.quit() },
    ];
  }

  private terminalBindings(): Binding[] {
    return [
      { keys: ["ctrl-c"], help: "Quit, from anywhere", run: () => this.quit() },
      { keys: ["ctrl-z"], help: "Suspend", run: () => this.host.suspend() },
      { keys: ["ctrl-l"], help: "Draw the screen again", run: () => this.host.repaint() },
    ];
  }

  private whyNoChanges(): string | undefined {
    if (this.readOnly !== undefined) return `Read-only: ${this.readOnly}`;
    return this.link.connected ? undefined : "Nothing can be changed while the router is away";
  }

  /** Shows the router's refusals. Any other error is a bug, and ends the UI. */
  private async settle(work: Work): Promise<void> {
    try {
      await work;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      if (!(error instanceof Disconnected)) this.notify("bad", error.message);
    } finally {
      this.host.changed();
    }
  }

  private togglePause(): Work {
    this.paused = !this.paused;
    if (!this.paused) return this.refresh();
  }

  private async undo(): Promise<void> {
    const undo = this.undos.pop();
    if (!undo) return this.notify("warn", "Nothing to undo");
    try {
      await undo.run();
    } catch (error) {
      // It may work once the disk has room, or the other change has been taken back.
      this.undos.push(undo);
      throw error;
    }
    this.notify("good", `Undone: ${undo.what}`);
    await this.refresh();
  }

  private async reload(): Promise<void> {
    await this.call("reload");
    this.notify("good", "Reloaded the file");
    await this.refresh();
  }

  private showReloadErrors(): void {
    const errors = this.status?.reload_errors ?? [];
    if (errors.length === 0) this.notify("good", "The router runs the file as it is on disk");
    else showText(this, "Reload failed", errors.join("\n\n"));
  }

  private help(): void {
    showHelp(this, this.tabs.view.bindings(), [...this.generalBindings(), ...this.terminalBindings()]);
  }

  private quit(): void {
    const { onQuit } = this.options;
    // A second Ctrl-C takes the default answer.
    const asked = this.quitting && this.dialogs.includes(this.quitting);
    if (onQuit === "ask" && this.link.connected && !asked) this.quitting = askToQuit(this, this.host.end);
    else this.host.end(onQuit === "stop" ? "stopped" : "detached");
  }
}
