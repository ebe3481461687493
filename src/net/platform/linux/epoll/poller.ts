import { libc, NativeMemory, O_CLOEXEC, orThrow } from "../ffi/libc.ts";

const EPOLL_CTL_ADD = 1;
const EPOLL_CTL_DEL = 2;
const EPOLL_CTL_MOD = 3;
const EPOLLIN = 0x1;
const EPOLLPRI = 0x2;
const EPOLLOUT = 0x4;
const EPOLLRDHUP = 0x2000;
const EPOLLEXCLUSIVE = 1 << 28;
const EPOLLONESHOT = 1 << 30;
const EPOLLET = 1 << 31;

const MAX_EVENTS = 256;
// The layout of `struct epoll_event`, in 32-bit words. It is packed on x86-64 only.
const EVENT_WORDS = process.arch === "x64" ? 3 : 4;
const FD_WORD = EVENT_WORDS - 2;
const GENERATION_WORD = EVENT_WORDS - 1;
const READ_EVENTS = EPOLLIN | EPOLLPRI | EPOLLRDHUP;

/** Sockets are edge-triggered, and ask for write events only once a write has blocked. */
export class Poller {
  readonly epoll = orThrow("epoll_create1", libc.epoll_create1(O_CLOEXEC));
  private readonly event = new NativeMemory(EVENT_WORDS * 4);
  private readonly batch = new NativeMemory(MAX_EVENTS * EVENT_WORDS * 4);
  /** Counts how often each descriptor was unwatched. Events carry the count, so a reused number gets no stale ones. */
  private generations = new Int32Array(0);
  /** The event mask of each descriptor, or 0 if it is not watched. */
  private interests = new Int32Array(0);

  watchReads(fd: number): void {
    if (!this.interests[fd]) this.control(EPOLL_CTL_ADD, fd, READ_EVENTS | EPOLLET);
  }

  watchWrites(fd: number): void {
    const interest = this.interests[fd];
    if (!interest) this.control(EPOLL_CTL_ADD, fd, READ_EVENTS | EPOLLOUT | EPOLLET);
    else if (!(interest & EPOLLOUT)) this.control(EPOLL_CTL_MOD, fd, interest | EPOLLOUT);
  }

  muteReads(fd: number, muted: boolean): void {
    this.watchReads(fd);
    const interest = this.interests[fd] as number;
    this.control(EPOLL_CTL_MOD, fd, muted ? interest & ~READ_EVENTS : interest | READ_EVENTS);
  }

  /** Reports the socket at each wait, for as long as it is readable. */
  watchLevel(fd: number): void {
    this.control(EPOLL_CTL_ADD, fd, READ_EVENTS);
  }

  /** Reports the descriptor once, when it is readable, and then not until this is called again. */
  watchOnce(fd: number): void {
    this.control(this.interests[fd] ? EPOLL_CTL_MOD : EPOLL_CTL_ADD, fd, EPOLLIN | EPOLLONESHOT);
  }

  /** As `watchLevel`, but wakes only one of the workers that share the descriptor. */
  watchShared(fd: number): void {
    if (!this.interests[fd]) this.control(EPOLL_CTL_ADD, fd, EPOLLIN | EPOLLEXCLUSIVE);
  }

  unwatch(fd: number): void {
    if (!this.interests[fd]) return;
    this.control(EPOLL_CTL_DEL, fd, 0);
    (this.generations[fd] as number)++;
  }

  /** Drops a descriptor that is about to be closed, which itself removes it from epoll. */
  forget(fd: number): void {
    if (!this.interests[fd]) return;
    this.interests[fd] = 0;
    (this.generations[fd] as number)++;
  }

  /** Returns how many events are ready. A negative timeout waits for ever. */
  wait(timeoutMs: number): number {
    return Math.max(0, libc.epoll_wait(this.epoll, this.batch.pointer, MAX_EVENTS, timeoutMs));
  }

  /** Returns an event's descriptor, or -1 if it has been closed or unwatched since the wait. */
  fdAt(index: number): number {
    const { ints } = this.batch;
    const fd = ints[index * EVENT_WORDS + FD_WORD] as number;
    return ints[index * EVENT_WORDS + GENERATION_WORD] === this.generations[fd] ? fd : -1;
  }

  eventsAt(index: number): number {
    return this.batch.ints[index * EVENT_WORDS] as number;
  }

  private control(operation: number, fd: number, events: number): void {
    if (fd >= this.interests.length) {
      this.interests = growToFit(this.interests, fd);
      this.generations = growToFit(this.generations, fd);
    }
    const { ints, pointer } = this.event;
    ints[0] = events;
    ints[FD_WORD] = fd;
    ints[GENERATION_WORD] = this.generations[fd] as number;
    orThrow("epoll_ctl", libc.epoll_ctl(this.epoll, operation, fd, pointer));
    this.interests[fd] = events;
  }
}

function growToFit(array: Int32Array, index: number): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(2 * index + 256);
  larger.set(array);
  return larger;
}
