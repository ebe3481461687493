/** A list of strings in shared memory. Sending it to a worker copies nothing. */
export interface StringTable {
  bytes: Uint8Array;
  /** String `i` lies between `offsets[i]` and `offsets[i + 1]`. */
  offsets: Int32Array;
}

export function sharedInt32Array(length: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(length * Int32Array.BYTES_PER_ELEMENT));
}

export function buildStringTable(strings: readonly string[]): StringTable {
  const memory = new SharedArrayBuffer(strings.reduce((size, text) => size + Buffer.byteLength(text), 0));
  const writer = Buffer.from(memory);
  const offsets = sharedInt32Array(strings.length + 1);
  let end = 0;
  for (const [index, text] of strings.entries()) {
    if (text !== "") end += writer.write(text, end);
    offsets[index + 1] = end;
  }
  return { bytes: new Uint8Array(memory), offsets };
}

export function stringAt({ bytes, offsets }: StringTable, index: number): string {
  return Buffer.from(bytes.buffer).toString("utf8", offsets[index], offsets[index + 1]);
}

/** Whether string `index` equals `text.slice(start)`, without allocating. `text` must be ASCII. */
export function stringEquals(
  { bytes, offsets }: StringTable,
  index: number,
  text: string,
  start: number,
): boolean {
  const shift = (offsets[index] as number) - start;
  if (offsets[index + 1] !== shift + text.length) return false;
  for (let i = start; i < text.length; i++) if (bytes[shift + i] !== text.charCodeAt(i)) return false;
  return true;
}
