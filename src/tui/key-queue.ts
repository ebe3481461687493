import type { Key } from "./terminal/keys.ts";

/** A router that is slow to answer holds up later keys for no longer than this, in milliseconds. */
const MAX_WAIT = 1500;

/** Handles keys in order. What was typed after `e` reaches the form, although that must be fetched first. */
export class KeyQueue {
  private readonly handle: (key: Key) => Promise<void> | undefined;
  private readonly keys: Key[] = [];
  private running = false;

  constructor(handle: (key: Key) => Promise<void> | undefined) {
    this.handle = handle;
  }

  push(keys: Key[]): void {
    for (const key of keys) this.keys.push(key);
    if (!this.running) void this.run();
  }

  /** Keys that come before the first screen wait for it. */
  after(work: Promise<void>): void {
    void this.run(work);
  }

  clear(): void {
    this.keys.length = 0;
  }

  private async run(first?: Promise<void>): Promise<void> {
    this.running = true;
    if (first) await briefly(first);
    for (let key = this.keys.shift(); key; key = this.keys.shift()) {
      const work = this.handle(key);
      if (work) await briefly(work);
    }
    this.running = false;
  }
}

function briefly(work: Promise<void>): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, MAX_WAIT).unref();
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
