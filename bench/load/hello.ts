/** As large as a browser's with a post-quantum key share. */
export const HELLO_LENGTH = 2048;

const uint16 = (value: number): Buffer => Buffer.of(value >> 8, value);
const vector = (...parts: Buffer[]): Buffer => Buffer.concat([uint16(Buffer.concat(parts).length), ...parts]);

/** A ClientHello in one record, padded to HELLO_LENGTH. */
export function helloFor(name: string): Buffer {
  const build = (padding: number): Buffer => {
    const serverName = [uint16(0), vector(vector(Buffer.of(0), vector(Buffer.from(name))))];
    const alpn = [uint16(16), vector(vector(Buffer.from("\x02h2\x08http/1.1")))];
    const extensions = vector(...serverName, ...alpn, uint16(21), vector(Buffer.alloc(padding)));
    const body = vector(
      uint16(0x0303),
      Buffer.alloc(32, 7),
      Buffer.of(0),
      vector(uint16(0x1301)),
      Buffer.of(1, 0),
      extensions,
    );
    return Buffer.concat([Buffer.of(22, 3, 1), vector(Buffer.of(1, 0), body)]);
  };
  return build(HELLO_LENGTH - build(0).length);
}
