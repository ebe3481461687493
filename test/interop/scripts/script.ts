// Random conversations between two ends of a TCP connection. Each has one right outcome, whatever the timing:
// an end that resets the connection first waits for what is to be compared.
export type Step =
  | { write: number }
  | { pause: number }
  /** Until the peer's stream has ended. */
  | "wait"
  | "half-close";

export interface Part {
  steps: Step[];
  /** It reads this much at a time, rests this long after each read, and once for `stall`. */
  reading: { size: number; rest: number; stall: number };
  /** In place of its own writes, it sends this many bytes after each read, as HTTP/2 and SSH do. */
  chatter?: number;
  /**
   * `close` comes after both streams have ended. `reset` waits for the peer's writes, and until its own have
   * arrived. `leave` waits only for its own, and `crash` for nothing.
   */
  exit: "close" | "reset" | "leave" | "crash";
}

export type Role = "client" | "server";
export type Script = Record<Role, Part>;

export const MAX_STREAM = 2_000_000;

/** Numbers from 0 up to 1, by Marsaglia's xorshift. */
export function seeded(seed: number): () => number {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

export function makeScript(seed: number): Script {
  const random = seeded(seed);
  const pick = <T>(...choices: T[]): T => choices[Math.floor(random() * choices.length)];
  const write = (): Step => ({ write: Math.ceil(random() * pick(10, 3000, 70_000, MAX_STREAM / 5)) });
  const part = (exit: Part["exit"], halfCloses: boolean): Part => ({
    steps: [
      ...Array.from({ length: pick(0, 1, 2, 3, 5) }, () =>
        random() < 0.7 ? write() : { pause: random() * 200 },
      ),
      ...(halfCloses ? ["half-close" as const] : []),
    ],
    reading: { size: pick(8000, 65_536), rest: pick(0, 0, 10), stall: pick(0, 0, 700) },
    exit,
  });

  const exit = pick("close", "reset", "leave", "crash");
  const first = part(exit, exit === "close" || (exit !== "crash" && random() < 0.4));
  const second = part("close", exit === "close" || (exit === "reset" && random() < 0.4));
  if (exit === "close" && random() < 0.4) second.steps.unshift("wait");
  if (exit === "leave") Object.assign(second, { steps: [], chatter: pick(3, 3, 30_000) });
  return random() < 0.5 ? { client: first, server: second } : { client: second, server: first };
}

export function bytesOf({ steps }: Part): number {
  return steps.reduce((sum, step) => sum + (typeof step === "object" && "write" in step ? step.write : 0), 0);
}
