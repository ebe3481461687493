import { EAGAIN } from "../errno.ts";
import type { Path } from "../sockets.ts";
import { CONTROL_SIZE, writeEcn, writeSegmentSize } from "./control-messages.ts";
import { checked, libc } from "./libc.ts";
import { MessageHeaders, NAME_SIZE } from "./message-headers.ts";

const MESSAGES = 32;
// What every kernel with UDP_SEGMENT takes in one message, over both families.
const MAX_SEGMENTS = 64;
const MAX_JOINED_BYTES = 65_507;

/** Datagrams that lie in native memory. */
export interface Outgoing {
  addressAt(index: number): number;
  lengthAt(index: number): number;
  ecnAt(index: number): number;
}

/** Sends datagrams with sendmmsg, from where they lie. With UDP_SEGMENT, a run of like ones is one message. */
export class DatagramSender {
  private readonly headers = new MessageHeaders(MESSAGES, MESSAGES * MAX_SEGMENTS);
  /** The index of each message's first datagram, and then that of the datagram after the last message. */
  private readonly starts = new Int32Array(MESSAGES + 1);

  /**
   * Sends those from `first` up to `end`. One that cannot go, being too large say, is skipped. Returns the bytes
   * that were sent, or the last error if none were. A connected socket needs no path.
   */
  send(
    socket: number,
    path: Path | undefined,
    datagrams: Outgoing,
    first: number,
    end: number,
    join: boolean,
  ): number {
    const { headers, starts } = this;
    let sent = 0;
    let result = 0;
    let joining = join;
    for (let next = first; next < end && result !== -EAGAIN; ) {
      let count = 0;
      for (starts[0] = next; count < MESSAGES && (starts[count] as number) < end; count++) {
        const start = starts[count] as number;
        const stop = joining ? findRunEnd(datagrams, start, end) : start + 1;
        this.describe(count, path, datagrams, start, stop);
        starts[count + 1] = stop;
      }
      result = checked(libc.sendmmsg(socket, headers.pointerTo(0), count, 0));
      for (let message = 0; message < result; message++) sent += headers.transferred(message);
      if (result > 0) next = starts[result] as number;
      else if (starts[1] === next + 1) next++;
      // A kernel or a device that refuses a run may still take its datagrams one by one.
      else joining = false;
    }
    return sent === 0 && result < 0 ? result : sent;
  }

  /** Fills in the message that carries the datagrams from `first` up to `end`. */
  private describe(
    message: number,
    path: Path | undefined,
    datagrams: Outgoing,
    first: number,
    end: number,
  ): void {
    const { headers } = this;
    const firstVector = message * MAX_SEGMENTS;
    let vector = firstVector;
    // Datagrams that came joined are still side by side, and share a vector.
    for (let index = first; index < end; ) {
      const address = datagrams.addressAt(index);
      let length = datagrams.lengthAt(index++);
      while (index < end && datagrams.addressAt(index) === address + length)
        length += datagrams.lengthAt(index++);
      headers.setVector(vector++, address, length);
    }
    headers.assignVectors(message, firstVector, vector - firstVector);

    const control = headers.controls.bytes;
    const controlStart = message * CONTROL_SIZE;
    const ecn = datagrams.ecnAt(first);
    let controlEnd = controlStart + (path ? writeBytes(control, controlStart, path.local) : 0);
    if (ecn !== 0) controlEnd = writeEcn(control, controlEnd, ecn);
    if (end - first > 1) controlEnd = writeSegmentSize(control, controlEnd, datagrams.lengthAt(first));
    const nameLength = path ? writeBytes(headers.names.bytes, message * NAME_SIZE, path.peer) : 0;
    headers.setLengths(message, nameLength, controlEnd - controlStart);
  }
}

/** Writes a byte for each character, and returns how many. For so few, a loop beats a call into the runtime. */
function writeBytes(target: Buffer, at: number, text: string): number {
  for (let index = 0; index < text.length; index++) target[at + index] = text.charCodeAt(index);
  return text.length;
}

/** A run has one size and the same ECN marks, but its last datagram may be shorter. */
function findRunEnd(datagrams: Outgoing, first: number, end: number): number {
  const size = datagrams.lengthAt(first);
  const ecn = datagrams.ecnAt(first);
  const limit = Math.min(end, first + MAX_SEGMENTS, first + Math.floor(MAX_JOINED_BYTES / size));
  let next = first + 1;
  while (next < limit && datagrams.lengthAt(next - 1) === size && datagrams.ecnAt(next) === ecn) {
    const length = datagrams.lengthAt(next);
    if (length === 0 || length > size) break;
    next++;
  }
  return next;
}
