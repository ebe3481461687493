// The runtime cannot watch a descriptor without reading it, which discards the control messages. Signal-driven I/O
// (O_ASYNC in fcntl(2)) wakes the main thread without reading.
import { constants } from "node:os";
import { libc, NativeMemory, O_NONBLOCK, SO_RCVBUF, SOL_SOCKET, setOption } from "./libc.ts";

/** Unlike SIGIO it is ignored by default, so it cannot end a binary that inherits the socket in an upgrade. */
const SIGNAL = "SIGURG";
/**
 * Each queued datagram raises the signal, and the runtime loses signals of any kind once 8,192 are waiting. A buffer of
 * this size holds fewer datagrams than that.
 */
const RECEIVE_BUFFER = 1024 * 1024;
const F_SETFL = 4;
const F_SETSIG = 10;
const F_SETOWN_EX = 15;
const F_OWNER_TID = 0;
const O_ASYNC = 0x2000;

/** A `struct f_owner_ex`. */
const owner = new NativeMemory(8);
const readers = new Set<() => boolean>();
let scheduled = false;

/** Prepares a socket for `watchReadable`. Returns false if the kernel lacks signal-driven I/O. */
export function enableIoSignals(socket: number): boolean {
  setOption(socket, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);
  return libc.fcntl(socket, F_SETSIG, constants.signals[SIGNAL]) === 0;
}

/**
 * Calls `read` when the socket may have input, and again in each turn of the event loop until it returns false. Returns
 * a function that stops watching.
 */
export function watchReadable(socket: number, read: () => boolean): () => void {
  if (process.listenerCount(SIGNAL) === 0) process.on(SIGNAL, schedule);
  readers.add(read);
  // The signal goes only to the main thread, so that no worker is interrupted.
  owner.ints.set([F_OWNER_TID, process.pid]);
  libc.fcntl(socket, F_SETOWN_EX, owner.pointer);
  libc.fcntl(socket, F_SETFL, O_NONBLOCK | O_ASYNC);
  schedule();
  return () => void readers.delete(read);
}

function schedule(): void {
  if (scheduled) return;
  scheduled = true;
  setImmediate(() => {
    scheduled = false;
    for (const read of readers) if (read()) schedule();
  });
}
