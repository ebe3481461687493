import { setTimeout as sleep } from "node:timers/promises";
import { useApp, useInput, usePaste } from "ink";
import { useEffect, useEffectEvent, useRef, useState } from "react";
import { pluralize } from "../../text/pluralize.ts";
import { UserError } from "../../text/user-error.ts";
import { useUi } from "../hooks/index.ts";
import type { KeyBinding, QueuedKey } from "./binding.ts";
import { type Keystroke, toKeys } from "./keystroke.ts";

/** What a key would do if it were handled now. */
interface ResolvedKey extends Pick<KeyBinding, "leaves" | "urgent" | "run"> {
  isLoading: boolean;
  inDialog: boolean;
}

const RETRY_MS = 5;
/** A key that only leaves the screen stops waiting after this long. */
const LEAVE_WAIT_MS = 1000;
/** Keys that have waited this long are dropped, since the user no longer expects them to act. */
const MAX_WAIT_MS = 5000;

/**
 * Queues keys, so that typing ahead is safe. Each key waits until the keys before it have finished their work,
 * React has rendered the result, and the data for that screen has loaded.
 */
export function useTypeAhead(resolveKey: (key: Keystroke) => ResolvedKey): void {
  const { waitUntilRenderFlush } = useApp();
  const { notify } = useUi();
  const rendered = useRendered();
  const resolve = useEffectEvent(resolveKey);
  const queue = useRef({ keys: [] as QueuedKey[], running: false, jobs: 0, waitingSince: 0 }).current;

  const discard = (): void => {
    queue.keys = queue.keys.filter((key) => resolve(key).urgent);
  };

  /** Any error but a UserError is a bug, and ends the UI. */
  function showError(error: unknown): void {
    if (!(error instanceof UserError)) throw error;
    notify("bad", error.message);
    discard();
  }

  function run(key: QueuedKey, resolved: ResolvedKey): void {
    const settle = (result: unknown): void => void (result === false && discard());
    try {
      const result = resolved.run(key);
      if (result instanceof Promise) {
        queue.jobs++;
        void result
          .then(settle, showError)
          .then(rendered)
          .then(() => queue.jobs--);
      } else settle(result);
    } catch (error) {
      showError(error);
    }
  }

  async function step(): Promise<void> {
    const key = queue.keys.find((other) => resolve(other).urgent) ?? (queue.keys[0] as QueuedKey);
    const resolved = resolve(key);
    const { isLoading, inDialog, leaves, urgent } = resolved;
    const mustWait = isLoading || queue.jobs > 0;
    queue.waitingSince = mustWait ? queue.waitingSince || performance.now() : 0;
    const waited = performance.now() - queue.waitingSince;
    // A running job may be about to open a form, in which a digit or a q would be text.
    const leaveWait = queue.jobs > 0 && !inDialog ? MAX_WAIT_MS : LEAVE_WAIT_MS;

    if (mustWait && waited > MAX_WAIT_MS && (queue.keys.length > 1 || !leaves) && !urgent) {
      notify("warn", `The router is slow to answer, so ${pluralize(queue.keys.length, "key")} did nothing.`);
      discard();
    } else if (!mustWait || urgent || (leaves && waited > leaveWait)) {
      queue.keys = queue.keys.filter((other) => other !== key);
      if (key.name === "ctrl-c") queue.keys = queue.keys.filter(({ typedAt }) => typedAt >= key.typedAt);
      run(key, resolved);
      await rendered();
    } else await sleep(RETRY_MS);
  }

  async function enqueue(keys: Keystroke[]): Promise<void> {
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

/** Returns a function that waits until React has rendered every update made so far. */
function useRendered(): () => Promise<void> {
  const [waiting, setWaiting] = useState<(() => void)[]>([]);
  useEffect(() => {
    for (const resolve of waiting.splice(0)) resolve();
  }, [waiting]);
  return () => new Promise((resolve) => setWaiting((others) => [...others, resolve]));
}
