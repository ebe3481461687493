// A worker that sleeps in epoll gets no `message` events, so the main thread also writes to an eventfd.
import { libc, NativeMemory, O_CLOEXEC, O_NONBLOCK, orThrow } from "../ffi/libc.ts";

const count = new NativeMemory(8);

export function createWaker(): number {
  return orThrow("eventfd", libc.eventfd(0, O_NONBLOCK | O_CLOEXEC));
}

export function wakeWorker(waker: number): void {
  count.ints.set([1, 0]);
  libc.write(waker, count.pointer, count.bytes.length);
}

export function clearWaker(waker: number): void {
  libc.read(waker, count.pointer, count.bytes.length);
}
