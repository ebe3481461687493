import { setTimeout as sleep } from "node:timers/promises";
import { useApp, useInput, usePaste } from "ink";
import { useEffect, useEffectEvent, useRef, useState } from "react";
import { count } from "../../text/count.ts";
import { UserError } from "../../text/user-error.ts";
import { useUi } from "../hooks/use-ui.tsx";
import type { Binding, KeyPress } from "./binding.ts";
import { type Key, toKeys } from "./key.ts";

/** What a key would do if it were handled now. */
export interface Meaning extends Pick<Binding, "leaves" | "urgent" | "run"> {
  /** The data that it acts on has not arrived. */
  early: boolean;
  inDialog: boolean;
}

// Milliseconds.
const RETRY = 5;
/** After this long, a key that only leads elsewhere stops waiting. */
const PATIENCE = 1000;
/** After this long, the user no longer expects the keys to act, so they are dropped. */
const MAX_WAIT = 5000;

/**
 * Takes Ink's input, and handles each key on the screen that the keys before it have brought about: after React
 * has rendered their effects, their work is done, and the data for that screen has arrived.
 */
export function useTypeAhead(meaningOf: (key: Key) => Meaning): void {
  const { waitUntilRenderFlush } = useApp();
  const { notify } = useUi();
  const rendered = useRendered();
  const resolve = useEffectEvent(meaningOf);
  const queue = useRef({ keys: [] as KeyPress[], running: false, jobs: 0, waitingSince: 0 }).current;

  const discard = (): void => {
    queue.keys = queue.keys.filter((key) => resolve(key).urgent);
  };

  /** Any error but a UserError is a bug, and ends the UI. */
  function fail(error: unknown): void {
    if (!(error instanceof UserError)) throw error;
    notify("bad", error.message);
    discard();
  }

  function run(key: KeyPress, meaning: Meaning): void {
    const settle = (result: unknown): void => void (result === false && discard());
    try {
      const result = meaning.run(key);
      if (result instanceof Promise) {
        queue.jobs++;
        void result
          .then(settle, fail)
          .then(rendered)
          .then(() => queue.jobs--);
      } else settle(result);
    } catch (error) {
      fail(error);
    }
  }

  /** Handles the next key, gives up on the queue, or waits a moment. */
  async function step(): Promise<void> {
    const key = queue.keys.find((other) => resolve(other).urgent) ?? (queue.keys[0] as KeyPress);
    const meaning = resolve(key);
    const mustWait = meaning.early || queue.jobs > 0;
    queue.waitingSince = mustWait ? queue.waitingSince || performance.now() : 0;
    const waited = performance.now() - queue.waitingSince;
    // A job may be about to open a form, where a digit or a q is text.
    const patience = queue.jobs > 0 && !meaning.inDialog ? MAX_WAIT : PATIENCE;

    if (mustWait && waited > MAX_WAIT && (queue.keys.length > 1 || !meaning.leaves) && !meaning.urgent) {
      notify("warn", `The router is slow to answer, so ${count(queue.keys.length, "key")} did nothing.`);
      discard();
    } else if (!mustWait || meaning.urgent || (meaning.leaves && waited > patience)) {
      queue.keys = queue.keys.filter((other) => other !== key);
      if (key.name === "ctrl-c") queue.keys = queue.keys.filter(({ typedAt }) => typedAt >= key.typedAt);
      run(key, meaning);
      await rendered();
    } else await sleep(RETRY);
  }

  async function enqueue(keys: Key[]): Promise<void> {
    for (const key of keys) queue.keys.push({ ...key, typedAt: performance.now() });
    if (queue.running) return;
    queue.running = true;
    while (queue.keys.length > 0) await step();
    queue.running = false;
    await waitUntilRenderFlush();
  }

  useInput((input, flags) => void enqueue(toKeys(input, flags)));
  usePaste((text) => void enqueue([{ name: "paste", text }]));
}

/** Returns a function whose promise resolves once React has rendered every update made before the call. */
function useRendered(): () => Promise<void> {
  const [waiting, setWaiting] = useState<(() => void)[]>([]);
  useEffect(() => {
    for (const resolve of waiting.splice(0)) resolve();
  }, [waiting]);
  return () => new Promise((resolve) => setWaiting((others) => [...others, resolve]));
}
