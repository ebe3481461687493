// Over TCP and TLS, each message is prefixed with a two-byte length (RFC 1035, section 4.2.2).
import type { Readable } from "node:stream";

export function encodeFrame(message: Buffer): Buffer {
  return Buffer.concat([Buffer.of(message.length >> 8, message.length & 0xff), message]);
}

export class FrameReader {
  private chunks: Buffer[] = [];
  private length = 0;
  /** Chunks are joined only once this many bytes have arrived, so a slow sender causes no repeated copying. */
  private needed = 2;

  get isEmpty(): boolean {
    return this.length === 0;
  }

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.length += chunk.length;
  }

  next(): Buffer | undefined {
    if (this.length < this.needed) return undefined;
    const bytes = this.chunks.length === 1 ? (this.chunks[0] as Buffer) : Buffer.concat(this.chunks);
    const end = 2 + bytes.readUInt16BE(0);
    const isComplete = end <= bytes.length;
    const rest = isComplete ? bytes.subarray(end) : bytes;
    this.chunks = rest.length > 0 ? [rest] : [];
    this.length = rest.length;
    this.needed = isComplete ? 2 : end;
    return isComplete ? bytes.subarray(2, end) : undefined;
  }
}

export function onFrames(stream: Readable, listener: (message: Buffer) => void): void {
  const reader = new FrameReader();
  stream.on("data", (chunk: Buffer) => {
    reader.push(chunk);
    for (let message = reader.next(); message; message = reader.next()) listener(message);
  });
}
