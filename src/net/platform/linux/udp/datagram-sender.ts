import { EAGAIN } from "../../errno.ts";
import type { ReplyPath } from "../../sockets.ts";
import { libc, orErrno } from "../ffi/libc.ts";
import { CONTROL_SIZE, writeEcn, writeSegmentSize } from "./control-messages.ts";
import { MessageHeaders, NAME_SIZE } from "./message-headers.ts";

const MAX_MESSAGES = 32;
// Every kernel that has UDP_SEGMENT accepts this much in one message, over IPv4 and IPv6.
const MAX_SEGMENTS = 64;
const MAX_JOINED_BYTES = 65_507;

export interface DatagramList {
  pointerAt(index: number): number;
  lengthAt(index: number): number;
  ecnAt(index: number): number;
}

/** Sends batches with sendmmsg, without copying. With UDP_SEGMENT, a run of equal-sized datagrams is one message. */
export class DatagramSender {
  private readonly headers = new MessageHeaders(MAX_MESSAGES, MAX_MESSAGES * MAX_SEGMENTS);
  /** Message `i` holds the datagrams from `starts[i]` up to `starts[i + 1]`. */
  private readonly starts = new Int32Array(MAX_MESSAGES + 1);

  /** Sends from `first` up to `end`, skipping failures. Returns the bytes sent, or the last error if none were. */
  send(
    socket: number,
    path: ReplyPath | undefined,
    datagrams: DatagramList,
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
      for (starts[0] = next; count < MAX_MESSAGES && (starts[count] as number) < end; count++) {
        const start = starts[count] as number;
        const stop = joining ? findRunEnd(datagrams, start, end) : start + 1;
        this.fillMessage(count, path, datagrams, start, stop);
        starts[count + 1] = stop;
      }
      result = orErrno(libc.sendmmsg(socket, headers.pointerTo(0), count, 0));
      for (let message = 0; message < result; message++) sent += headers.transferred(message);
      if (result > 0) next = starts[result] as number;
      else if (starts[1] === next + 1) next++;
      // A kernel or a device that refuses a run may still take its datagrams one by one.
      else joining = false;
    }
    return sent === 0 && result < 0 ? result : sent;
  }

  private fillMessage(
    message: number,
    path: ReplyPath | undefined,
    datagrams: DatagramList,
    first: number,
    end: number,
  ): void {
    const { headers } = this;
    const firstVector = message * MAX_SEGMENTS;
    let vector = firstVector;
    // Datagrams that arrived joined are adjacent in memory, and share one iovec.
    for (let index = first; index < end; ) {
      const pointer = datagrams.pointerAt(index);
      let length = datagrams.lengthAt(index++);
      while (index < end && datagrams.pointerAt(index) === pointer + length)
        length += datagrams.lengthAt(index++);
      headers.setVector(vector++, pointer, length);
    }
    headers.assignVectors(message, firstVector, vector - firstVector);

    const control = headers.controls.bytes;
    const controlStart = message * CONTROL_SIZE;
    const ecn = datagrams.ecnAt(first);
    let controlEnd = controlStart + (path ? writeLatin1(control, controlStart, path.local) : 0);
    if (ecn !== 0) controlEnd = writeEcn(control, controlEnd, ecn);
    if (end - first > 1) controlEnd = writeSegmentSize(control, controlEnd, datagrams.lengthAt(first));
    const nameLength = path ? writeLatin1(headers.names.bytes, message * NAME_SIZE, path.peer) : 0;
    headers.setLengths(message, nameLength, controlEnd - controlStart);
  }
}

/** Returns the number of bytes written. For so few, a loop is faster than `Buffer.write`. */
function writeLatin1(target: Buffer, at: number, text: string): number {
  for (let index = 0; index < text.length; index++) target[at + index] = text.charCodeAt(index);
  return text.length;
}

/** Returns the end of a run of datagrams with the same size and ECN marks. The last one may be shorter. */
function findRunEnd(datagrams: DatagramList, first: number, end: number): number {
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
