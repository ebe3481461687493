// ClientHellos (RFC 8446, section 4.1.2): built to order, or recorded from a real TLS client.
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { connect } from "node:tls";

export interface HelloOptions {
  name?: string;
  alpn?: string[];
  /** Bytes of padding, placed before the name so that a reader must get past them. */
  padding?: number;
  /** Pads the handshake message, with its four-byte header, to exactly this size. */
  size?: number;
  /** The most handshake bytes that one record carries. */
  recordSize?: number;
  /** Adds RFC 8701 values to the ciphers, versions, extensions and ALPN list. */
  grease?: boolean;
  /** Adds an encrypted_client_hello extension. */
  ech?: boolean;
  /** Appended as they are. */
  extensions?: { type: number; data: Uint8Array }[];
}

const MAX_RECORD = 16_384;
const RECORD_HEADER = 5;
const EXTENSION_HEADER = 4;
const GREASE = 0x0a0a;
const Extension = { serverName: 0, alpn: 16, padding: 21, supportedVersions: 43, ech: 0xfe0d };

function uint(width: number, value: number): Buffer {
  const bytes = Buffer.alloc(width);
  bytes.writeUIntBE(value, 0, width);
  return bytes;
}

function vector(width: number, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([uint(width, body.length), body]);
}

const extension = (type: number, ...data: Uint8Array[]) => Buffer.concat([uint(2, type), vector(2, ...data)]);

function handshake({ name, alpn, padding, grease, ech, extensions = [] }: HelloOptions): Buffer {
  const greased = grease ? [uint(2, GREASE)] : [];
  const list = [];
  if (grease) list.push(extension(GREASE));
  if (padding !== undefined) list.push(extension(Extension.padding, Buffer.alloc(padding)));
  if (ech) {
    const suite = Buffer.from("000001000107", "hex");
    list.push(
      extension(Extension.ech, suite, vector(2, Buffer.alloc(32, 1)), vector(2, Buffer.alloc(144, 2))),
    );
  }
  if (name !== undefined) {
    list.push(extension(Extension.serverName, vector(2, uint(1, 0), vector(2, Buffer.from(name)))));
  }
  if (alpn) {
    const protocols = [...greased, ...alpn.map((protocol) => Buffer.from(protocol))];
    list.push(extension(Extension.alpn, vector(2, ...protocols.map((protocol) => vector(1, protocol)))));
  }
  list.push(extension(Extension.supportedVersions, vector(1, ...greased, uint(2, 0x0304))));
  list.push(...extensions.map(({ type, data }) => extension(type, data)));

  const random = Buffer.alloc(32, 7);
  const sessionId = vector(1, Buffer.alloc(32, 9));
  const ciphers = vector(2, ...greased, uint(2, 0x1301));
  const compression = vector(1, uint(1, 0));
  const body = vector(3, uint(2, 0x0303), random, sessionId, ciphers, compression, vector(2, ...list));
  return Buffer.concat([uint(1, 1), body]);
}

/** The hello as it goes on the wire, in one or more records. */
export function buildHello(options: HelloOptions = {}): Buffer {
  const { size, recordSize = MAX_RECORD } = options;
  const padding = size === undefined ? options.padding : size - handshake(options).length - EXTENSION_HEADER;
  const message = handshake({ ...options, padding });
  const records = [];
  for (let at = 0; at < message.length; at += recordSize) {
    records.push(Buffer.from([22, 3, 1]), vector(2, message.subarray(at, at + recordSize)));
  }
  return Buffer.concat(records);
}

/** The first record that the runtime's own TLS client sends. */
export async function recordHello({ name, alpn }: Pick<HelloOptions, "name" | "alpn"> = {}): Promise<Buffer> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  const client = connect({ host: "127.0.0.1", port, servername: name, ALPNProtocols: alpn });
  client.on("error", () => {});
  try {
    const [socket] = await once(server, "connection");
    let bytes = Buffer.alloc(0);
    for await (const chunk of socket) {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length >= RECORD_HEADER && bytes.length >= RECORD_HEADER + bytes.readUInt16BE(3))
        return bytes;
    }
    throw new Error("the TLS client closed before it sent a whole hello");
  } finally {
    client.destroy();
    server.close();
  }
}
