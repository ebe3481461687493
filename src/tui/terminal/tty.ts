import type { Size } from "../draw/line.ts";
import { type Key, KeyDecoder } from "./keys.ts";
import { Painter } from "./painter.ts";

export interface TtyEvents {
  keys(keys: Key[]): void;
  /** The screen was resized, or is ours again. */
  redraw(): void;
  hungUp(): void;
}

// Alternate screen, hidden cursor, no wrapping, bracketed paste.
const ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h";
const LEAVE = "\x1b[m\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l";
/** How long the rest of an escape sequence or of a paste may take to arrive, in milliseconds. */
const PATIENCE = { sequence: 30, paste: 2000 };

/** The user's terminal, from taking it over to giving it back. */
export class Tty {
  private readonly events: TtyEvents;
  private readonly decoder = new KeyDecoder();
  private readonly painter = new Painter();
  private readonly listeners: [NodeJS.EventEmitter, string, (text: string) => void][];
  private flushTimer: NodeJS.Timeout | undefined;
  private entered = false;

  constructor(events: TtyEvents) {
    this.events = events;
    const { stdin, stdout } = process;
    this.listeners = [
      [stdin, "data", (text) => this.onInput(text)],
      [stdin, "end", events.hungUp],
      [stdout, "resize", () => this.repaint()],
      [process, "SIGHUP", events.hungUp],
      [process, "SIGCONT", () => this.enter()],
      [process, "exit", () => this.leave()],
    ];
  }

  get size(): Size {
    return { width: process.stdout.columns || 80, height: process.stdout.rows || 24 };
  }

  open(): void {
    // These stay after close(): a write to a vanished terminal may report its failure later.
    for (const stream of [process.stdin, process.stdout]) stream.on("error", this.events.hungUp);
    for (const [emitter, event, listener] of this.listeners) emitter.on(event, listener);
    process.on("SIGTSTP", this.suspend);
    process.stdin.setEncoding("utf8").resume();
    this.enter();
  }

  close(): void {
    clearTimeout(this.flushTimer);
    for (const [emitter, event, listener] of this.listeners) emitter.off(event, listener);
    process.off("SIGTSTP", this.suspend);
    this.leave();
    process.stdin.pause();
  }

  /** Returns how many bytes that took. */
  show(frame: string): number {
    const changes = this.entered ? this.painter.paint(frame) : "";
    this.write(changes);
    return Buffer.byteLength(changes);
  }

  repaint(): void {
    this.painter.forget();
    this.events.redraw();
  }

  /** Stops the whole job, as Ctrl-Z does outside raw mode. With no shell to return to, nothing stops. */
  readonly suspend = (): void => {
    if (process.platform === "win32") return;
    this.leave();
    process.off("SIGTSTP", this.suspend);
    process.kill(0, "SIGTSTP");
    process.on("SIGTSTP", this.suspend);
    this.enter();
  };

  private enter(): void {
    this.setRaw(true);
    if (!this.entered) this.write(ENTER);
    this.entered = true;
    this.repaint();
  }

  private leave(): void {
    if (!this.entered) return;
    this.entered = false;
    this.write(LEAVE);
    this.setRaw(false);
  }

  private onInput(text: string): void {
    clearTimeout(this.flushTimer);
    const keys = this.decoder.push(text);
    const { waitingFor } = this.decoder;
    if (waitingFor)
      this.flushTimer = setTimeout(() => this.events.keys(this.decoder.flush()), PATIENCE[waitingFor]);
    this.events.keys(keys);
  }

  private setRaw(raw: boolean): void {
    this.attempt(() => process.stdin.setRawMode(raw));
  }

  private write(text: string): void {
    if (text !== "") this.attempt(() => process.stdout.write(text));
  }

  private attempt(action: () => void): void {
    try {
      action();
    } catch {
      this.events.hungUp();
    }
  }
}
