// The runtime cannot say that a descriptor is readable without reading it itself, and then it discards the
// control messages. Signal-driven I/O (O_ASYNC in fcntl(2)) wakes the main thread and leaves the reading to us.
import { constants } from "node:os";
import { libc, NativeMemory, O_NONBLOCK, SO_RCVBUF, SOL_SOCKET, setOption } from "./libc.ts";

/** Unlike SIGIO it is ignored by default, so it cannot end a binary that inherits the socket in an upgrade. */
const SIGNAL = "SIGURG";
/**
 * Each datagram that is queued raises the signal, and the runtime loses any signal once 8,192 wait for a busy
 * thread. A buffer of this size holds fewer datagrams than that.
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

/** False if the kernel has no such signals. */
export function prepareSignals(socket: number): boolean {
  setOption(socket, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);
  return libc.fcntl(socket, F_SETSIG, constants.signals[SIGNAL]) === 0;
}

/**
 * Calls `read` when a prepared socket may have input, and again in each turn of the event loop until it returns
 * false. Returns the function that ends this.
 */
export function watchInput(socket: number, read: () => boolean): () => void {
  if (process.listenerCount(SIGNAL) === 0) process.on(SIGNAL, schedule);
  readers.add(read);
  // The main thread alone, so that no worker is interrupted.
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
