import type { WakeupControl } from "../../sockets.ts";
import {
  IPPROTO_TCP,
  libc,
  NativeMemory,
  O_CLOEXEC,
  orThrow,
  queueLength,
  SOL_SOCKET,
  setOption,
  TCP_NODELAY,
} from "../ffi/libc.ts";
import { Poller } from "./poller.ts";

const SO_RCVLOWAT = 18;
const TCP_INFO = 11;
const SIOCINQ = 0x541b;
const CLOCK_MONOTONIC = 1;

// The size of `struct itimerspec` and the position of `it_value.tv_nsec`, in 32-bit words.
const TIMER_WORDS = 8;
const NANOSECONDS = 6;
/** The word of `tcpi_min_rtt` in a `struct tcp_info`, in microseconds. */
const MIN_RTT = 37;

/** Polled sockets go in a second epoll instance, on which the worker never sleeps. */
export class EpollWakeups implements WakeupControl {
  private readonly polled = new Poller();
  /** Alarms use a timerfd, since epoll_wait's timeout is in whole milliseconds and restarts at each event. */
  private readonly timer = orThrow("timerfd_create", libc.timerfd_create(CLOCK_MONOTONIC, O_CLOEXEC));
  private readonly delay = new NativeMemory(TIMER_WORDS * 4);

  constructor(private readonly main: Poller) {
    main.watchReads(this.timer);
  }

  setLowWaterMark(socket: number, bytes: number): boolean {
    // A unix socket would accept the mark and ignore it. Setting TCP_NODELAY, which is already on, detects one.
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
