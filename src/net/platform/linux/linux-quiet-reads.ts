import { errorCode } from "../errno.ts";
import type { QuietReads } from "../sockets.ts";
import {
  CLOCK_MONOTONIC,
  checked,
  IPPROTO_TCP,
  libc,
  NativeMemory,
  O_CLOEXEC,
  queueLength,
  SIOCINQ,
  SO_RCVLOWAT,
  SOL_SOCKET,
  setOption,
  TCP_INFO,
  TCP_NODELAY,
} from "./libc.ts";
import { Poller } from "./poller.ts";

// A `struct itimerspec`, in 32-bit words.
const TIMER_WORDS = 8;
const NANOSECONDS = 6;
/** The word of `tcpi_min_rtt` in a `struct tcp_info`, in microseconds. */
const MIN_RTT = 37;

/** A mark is SO_RCVLOWAT. Polled sockets are in a second epoll instance, in which the worker never sleeps. */
export class LinuxQuietReads implements QuietReads {
  private readonly main: Poller;
  private readonly polled = new Poller();
  /** The timeout of epoll_wait is in whole milliseconds, and would start over at every other event. */
  private readonly timer = checked(libc.timerfd_create(CLOCK_MONOTONIC, O_CLOEXEC));
  private readonly delay = new NativeMemory(TIMER_WORDS * 4);

  constructor(main: Poller) {
    if (this.timer < 0) throw new Error(`timerfd_create failed: ${errorCode(this.timer)}`);
    this.main = main;
    main.watchReads(this.timer);
  }

  setMark(socket: number, bytes: number): boolean {
    // A unix socket would take the mark and ignore it. It refuses TCP's options, such as this one that all ours have.
    if (bytes > 1 && setOption(socket, IPPROTO_TCP, TCP_NODELAY, 1) < 0) return false;
    return setOption(socket, SOL_SOCKET, SO_RCVLOWAT, bytes) === 0;
  }

  unread(socket: number): number {
    return Math.max(0, queueLength(socket, SIOCINQ));
  }

  roundTripMs(socket: number): number {
    const info = new Uint32Array(MIN_RTT + 1);
    libc.getsockopt(socket, IPPROTO_TCP, TCP_INFO, info, Int32Array.of(info.byteLength));
    return (info[MIN_RTT] as number) / 1000;
  }

  mute(socket: number, muted: boolean): void {
    this.main.muteReads(socket, muted);
  }

  startPolling(socket: number): void {
    this.polled.watchLevel(socket);
    this.mute(socket, true);
  }

  stopPolling(socket: number): void {
    this.polled.unwatch(socket);
    this.mute(socket, false);
  }

  poll(): number {
    return this.polled.wait(0);
  }

  socketAt(index: number): number {
    return this.polled.fdAt(index);
  }

  eventsAt(index: number): number {
    return this.polled.eventsAt(index);
  }

  alarmAfter(milliseconds: number): void {
    this.delay.ints[NANOSECONDS] = milliseconds * 1e6;
    libc.timerfd_settime(this.timer, 0, this.delay.pointer, null);
  }

  alarmWhenPolledIsReadable(): void {
    this.main.watchOnce(this.polled.epoll);
  }

  isAlarm(socket: number): boolean {
    return socket === this.timer || socket === this.polled.epoll;
  }
}
