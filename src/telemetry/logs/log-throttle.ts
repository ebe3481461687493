import type { LogLevel } from "../../model/config.ts";

const WINDOW_MS = 10_000;
const MAX_KEYS = 100;
/** Keys beyond MAX_KEYS share this one. */
const OVERFLOW_KEY = Symbol("overflow");

type Key = string | typeof OVERFLOW_KEY;

interface Window {
  timer: NodeJS.Timeout;
  suppressed: number;
  level: LogLevel;
  message: string;
}

/** Logs one message per key and time window. When a window ends, its last suppressed message follows with a count. */
export class LogThrottle {
  private readonly windows = new Map<Key, Window>();

  constructor(private readonly log: (level: LogLevel, message: string) => void) {}

  add(key: string, level: LogLevel, message: string): void {
    const windowKey = this.windows.has(key) || this.windows.size < MAX_KEYS ? key : OVERFLOW_KEY;
    const window = this.windows.get(windowKey);
    if (window) Object.assign(window, { suppressed: window.suppressed + 1, level, message });
    else this.logAndStartWindow(windowKey, level, message);
  }

  flush(): void {
    const windows = [...this.windows.values()];
    this.windows.clear();
    for (const window of windows) {
      clearTimeout(window.timer);
      if (window.suppressed > 0) this.log(window.level, summarise(window));
    }
  }

  private logAndStartWindow(key: Key, level: LogLevel, message: string): void {
    const end = (): void => {
      this.windows.delete(key);
      if (window.suppressed > 0) this.logAndStartWindow(key, window.level, summarise(window));
    };
    const window: Window = { timer: setTimeout(end, WINDOW_MS).unref(), suppressed: 0, level, message };
    this.windows.set(key, window);
    this.log(level, message);
  }
}

function summarise({ message, suppressed }: Window): string {
  return suppressed === 1 ? message : `${message} (${suppressed - 1} more like it)`;
}
