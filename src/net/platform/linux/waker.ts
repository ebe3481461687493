// A worker that waits in epoll gets no `message` events, so the main thread rings an eventfd too.
import { errorCode } from "../errno.ts";
import { checked, libc, NativeMemory, O_CLOEXEC, O_NONBLOCK } from "./libc.ts";

const count = new NativeMemory(8);

export function createWaker(): number {
  const fd = checked(libc.eventfd(0, O_NONBLOCK | O_CLOEXEC));
  if (fd < 0) throw new Error(`eventfd failed: ${errorCode(fd)}`);
  return fd;
}

export function wake(waker: number): void {
  count.ints.set([1, 0]);
  libc.write(waker, count.pointer, count.bytes.length);
}

export function clearWaker(waker: number): void {
  libc.read(waker, count.pointer, count.bytes.length);
}
