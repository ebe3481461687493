// QUIC packets (RFC 9000 and RFC 9001) made to order, and UDP peers.
import { createCipheriv, randomBytes } from "node:crypto";
import { createSocket, type RemoteInfo } from "node:dgram";
import { once } from "node:events";
import { VERSION_1, VERSION_2 } from "../../src/protocol/quic/header.ts";
import { deriveInitialKeys } from "../../src/protocol/quic/initial.ts";
import { buildHello, type HelloOptions } from "./hello.ts";
import { freePort } from "./ports.ts";
import { defer } from "./scenario.ts";
import { until } from "./until.ts";

const TYPES = { initial: 0, early: 1, handshake: 2, retry: 3 };

const integer = (value: number) => Buffer.from([0x80 | (value >> 24), value >> 16, value >> 8, value]);
const counted = (id: Buffer) => Buffer.concat([Buffer.of(id.length), id]);

export const CLIENT_ID = Buffer.from("client");

export const newId = (length = 8) => randomBytes(length);

/** The handshake message, without its records. */
export function quicHello(options: HelloOptions): Buffer {
  const records = buildHello({ alpn: ["h3"], ...options });
  const parts = [];
  for (let at = 0; at < records.length; at += 5 + records.readUInt16BE(at + 3)) {
    parts.push(records.subarray(at + 5, at + 5 + records.readUInt16BE(at + 3)));
  }
  return Buffer.concat(parts);
}

export function cryptoFrame(hello: Buffer, start = 0, end = hello.length): Buffer {
  return Buffer.concat([Buffer.of(6), integer(start), integer(end - start), hello.subarray(start, end)]);
}

function longStart(type: keyof typeof TYPES, to: Buffer, from: Buffer, version: number): Buffer {
  const start = Buffer.of(0xc0 | (((TYPES[type] + Number(version === VERSION_2)) & 3) << 4), 0, 0, 0, 0);
  start.writeUInt32BE(version, 1);
  return Buffer.concat([start, counted(to), counted(from)]);
}

/** One that the router cannot decrypt. */
export function longPacket(type: keyof typeof TYPES, to: Buffer, from: Buffer, version = VERSION_1): Buffer {
  const token = type === "initial" ? [Buffer.of(0)] : [];
  return Buffer.concat([longStart(type, to, from, version), ...token, integer(40), randomBytes(40)]);
}

export const shortPacket = (to: Buffer, text: string) =>
  Buffer.concat([Buffer.of(0x40), to, Buffer.from(text)]);

/** `head` ends in the packet number. */
export function protect(head: Buffer, payload: Buffer): Buffer {
  const destination = head.toString("latin1", 6, 6 + head[5]);
  const { key, iv, hp } = deriveInitialKeys({ version: head.readUInt32BE(1), destination }, "client");
  const numberAt = head.length - (head[0] & 3) - 1;
  iv[11] ^= head.at(-1);
  const cipher = createCipheriv("aes-128-gcm", key, iv).setAAD(head);
  const packet = Buffer.concat([head, cipher.update(payload), cipher.final(), cipher.getAuthTag()]);
  const mask = createCipheriv("aes-128-ecb", hp, null).update(packet.subarray(numberAt + 4, numberAt + 20));
  packet[0] ^= mask[0] & 0x0f;
  for (let at = numberAt; at < head.length; at++) packet[at] ^= mask[1 + at - numberAt];
  return packet;
}

export function initialPacket(
  to: Buffer,
  frames: Buffer[],
  { version = VERSION_1, number = 0, size = 1200 } = {},
) {
  const joined = Buffer.concat(frames);
  const payload = Buffer.concat([joined], Math.max(joined.length, size));
  const start = longStart("initial", to, CLIENT_ID, version);
  return protect(
    Buffer.concat([start, Buffer.of(0), integer(1 + payload.length + 16), Buffer.of(number)]),
    payload,
  );
}

export const helloPacket = (to: Buffer, name: string) =>
  initialPacket(to, [cryptoFrame(quicHello({ name }))]);

export async function openUdp(host = "127.0.0.1", wanted?: number) {
  const socket = createSocket(host.includes(":") ? "udp6" : "udp4");
  const received: { bytes: Buffer; from: RemoteInfo }[] = [];
  let taken = 0;
  socket.on("message", (bytes, from) => received.push({ bytes, from }));
  const port = wanted ?? (await freePort());
  await once(socket.bind(port, host), "listening");
  defer(() => socket.close());
  return {
    port,
    address: `${host}:${port}`,
    received,
    send: (bytes: Buffer, to: number, address = host) =>
      new Promise((resolve) => socket.send(bytes, to, address, resolve)),
    next() {
      const index = taken++;
      return until("a datagram", () => received[index]);
    },
  };
}

/** Takes a flow through its handshake. The backend chooses `id`, and sees the flow come from the port `from`. */
export async function establish(
  port: number,
  name: string,
  client,
  backend,
  { host = undefined, id = newId(12) } = {},
) {
  await client.send(helloPacket(newId(), name), port, host);
  const { from } = await backend.next();
  await backend.send(longPacket("initial", CLIENT_ID, id), from.port);
  const reply = await client.next();
  return { id, from: from.port, reply };
}
