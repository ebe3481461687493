const WINDOW_MS = 10_000;
const MAX_KEYS = 100;
const OTHER_KEYS = Symbol("other keys");

type Key = string | typeof OTHER_KEYS;

interface Window<T> {
  timer: ReturnType<typeof setTimeout>;
  held: number;
  latest: T;
}

/**
 * Lets one item through per key and window. The latest of those held back follows when the window ends,
 * with the number of others that it stands for. Keys past the limit share one window.
 */
export class LogThrottle<T> {
  private readonly emit: (item: T, others: number) => void;
  private readonly windows = new Map<Key, Window<T>>();

  constructor(emit: (item: T, others: number) => void) {
    this.emit = emit;
  }

  offer(key: string, item: T): void {
    const slot = this.windows.has(key) || this.windows.size < MAX_KEYS ? key : OTHER_KEYS;
    const window = this.windows.get(slot);
    if (window) {
      window.held++;
      window.latest = item;
    } else this.open(slot, item, 0);
  }

  /** Ends every window now. */
  flush(): void {
    const windows = [...this.windows.values()];
    this.windows.clear();
    for (const { timer, held, latest } of windows) {
      clearTimeout(timer);
      if (held > 0) this.emit(latest, held - 1);
    }
  }

  private open(key: Key, item: T, others: number): void {
    const end = (): void => {
      this.windows.delete(key);
      if (window.held > 0) this.open(key, window.latest, window.held - 1);
    };
    const window: Window<T> = { timer: setTimeout(end, WINDOW_MS).unref(), held: 0, latest: item };
    this.windows.set(key, window);
    this.emit(item, others);
  }
}
