import type { Pointer } from "bun:ffi";
import { NativeMemory } from "../ffi/libc.ts";
import { CONTROL_SIZE } from "./control-messages.ts";

/** Room for a `struct sockaddr_in6`. */
export const NAME_SIZE = 32;

// The sizes and field offsets of `struct mmsghdr` and `struct iovec`, in 32-bit words.
const HEADER_WORDS = 16;
const NAME = 0;
const NAME_LENGTH = 2;
const VECTORS = 4;
const VECTOR_COUNT = 6;
const CONTROL = 8;
const CONTROL_LENGTH = 10;
const TRANSFERRED = 14;
const VECTOR_WORDS = 4;
const VECTOR_LENGTH = 2;

/** The `struct mmsghdr` array for recvmmsg(2) or sendmmsg(2), with its addresses, control messages and iovecs. */
export class MessageHeaders {
  readonly names: NativeMemory;
  readonly controls: NativeMemory;
  private readonly headers: NativeMemory;
  private readonly vectors: NativeMemory;

  constructor(messages: number, vectors: number) {
    this.names = new NativeMemory(messages * NAME_SIZE);
    this.controls = new NativeMemory(messages * CONTROL_SIZE);
    this.headers = new NativeMemory(messages * HEADER_WORDS * 4);
    this.vectors = new NativeMemory(vectors * VECTOR_WORDS * 4);
    for (let message = 0; message < messages; message++) {
      const control = this.controls.pointer + message * CONTROL_SIZE;
      writePointer(this.headers, message * HEADER_WORDS + CONTROL, control);
    }
  }

  pointerTo(message: number): Pointer {
    return (this.headers.pointer + message * HEADER_WORDS * 4) as Pointer;
  }

  setVector(vector: number, pointer: number, length: number): void {
    writePointer(this.vectors, vector * VECTOR_WORDS, pointer);
    this.vectors.ints[vector * VECTOR_WORDS + VECTOR_LENGTH] = length;
  }

  assignVectors(message: number, first: number, count: number): void {
    const at = message * HEADER_WORDS;
    writePointer(this.headers, at + VECTORS, this.vectors.pointer + first * VECTOR_WORDS * 4);
    this.headers.ints[at + VECTOR_COUNT] = count;
  }

  /** A message whose `name` length is 0 goes to the socket's connected peer. */
  setLengths(message: number, name: number, control: number): void {
    const at = message * HEADER_WORDS;
    writePointer(this.headers, at + NAME, name === 0 ? 0 : this.names.pointer + message * NAME_SIZE);
    this.headers.ints[at + NAME_LENGTH] = name;
    this.headers.ints[at + CONTROL_LENGTH] = control;
  }

  nameLength(message: number): number {
    return this.headers.ints[message * HEADER_WORDS + NAME_LENGTH] as number;
  }

  /** Where the message's control messages end in `controls`. */
  controlEnd(message: number): number {
    return message * CONTROL_SIZE + (this.headers.ints[message * HEADER_WORDS + CONTROL_LENGTH] as number);
  }

  /** The bytes that the kernel received or sent. */
  transferred(message: number): number {
    return this.headers.ints[message * HEADER_WORDS + TRANSFERRED] as number;
  }
}

/** Writes a 64-bit pointer in two halves, since a BigInt would be allocated each time. */
function writePointer({ ints }: NativeMemory, word: number, pointer: number): void {
  ints[word] = pointer;
  ints[word + 1] = pointer / 2 ** 32;
}
