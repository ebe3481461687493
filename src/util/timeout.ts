/** Waits for a promise, and resolves to undefined if that takes longer than `ms`. The work is not cancelled. */
export function withTimeout<T>(ms: number, promise: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), ms);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Waits for a promise, and rejects with `message` at the deadline, which is a `performance.now()` time. */
export async function withDeadline<T>(deadline: number, message: string, promise: Promise<T>): Promise<T> {
  const boxed = promise.then((value) => ({ value }));
  const result = await withTimeout(timeLeft(deadline), boxed);
  if (!result) throw new Error(message);
  return result.value;
}

export function timeLeft(deadline: number): number {
  return Math.max(1, deadline - performance.now());
}
