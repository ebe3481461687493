// Encrypts and decrypts Initial packets (RFC 9001, section 5), whose keys anyone can derive from the header.
import { lazyCrypto } from "../../util/lazy-crypto.ts";
import { encodeReplyHeader, FIXED_BIT, type LongHeader, VERSION_2 } from "./header.ts";

const SALT_V1 = Buffer.from("38762cf7f55934b34d179ae6a4c80cadccbb7f0a", "hex");
const SALT_V2 = Buffer.from("0dede3def700a6db819381be6e269dcbf9bd2ed9", "hex");
const SAMPLE_OFFSET = 4;
const SAMPLE_LENGTH = 16;
const TAG_LENGTH = 16;
const CONNECTION_CLOSE = 0x1c;
/** CRYPTO_ERROR is 0x0100 plus a TLS alert. This is its first byte as a variable-length integer. */
const CRYPTO_ERROR_HIGH = 0x41;

export interface InitialKeys {
  key: Buffer;
  iv: Buffer;
  /** The key for header protection. */
  hp: Buffer;
}

/** `first` is the header of the client's first packet. */
export function deriveInitialKeys(
  first: Pick<LongHeader, "version" | "destination">,
  side: "client" | "server",
): InitialKeys {
  const [salt, prefix] = first.version === VERSION_2 ? [SALT_V2, "quicv2"] : [SALT_V1, "quic"];
  const secret = expandLabel(hmac(salt, Buffer.from(first.destination, "latin1")), `${side} in`, 32);
  return {
    key: expandLabel(secret, `${prefix} key`, 16),
    iv: expandLabel(secret, `${prefix} iv`, 12),
    hp: expandLabel(secret, `${prefix} hp`, 16),
  };
}

/** Returns the packet's frames, or undefined if it fails authentication. */
export function decryptInitial(
  datagram: Buffer,
  { start, numberOffset, end }: LongHeader,
  keys: InitialKeys,
): Buffer | undefined {
  if (numberOffset + SAMPLE_OFFSET + SAMPLE_LENGTH > end) return undefined;
  const mask = headerMask(datagram, numberOffset, keys);
  const numberLength = (((datagram[start] as number) ^ (mask[0] as number)) & 3) + 1;
  const head = Buffer.from(datagram.subarray(start, numberOffset + numberLength));
  applyMask(head, mask, numberOffset - start, numberLength);
  const nonce = Buffer.from(keys.iv);
  for (let back = 1; back <= numberLength; back++)
    (nonce[nonce.length - back] as number) ^= head[head.length - back] as number;

  const cipher = lazyCrypto().createDecipheriv("aes-128-gcm", keys.key, nonce);
  cipher.setAAD(head).setAuthTag(datagram.subarray(end - TAG_LENGTH, end));
  const payload = datagram.subarray(numberOffset + numberLength, end - TAG_LENGTH);
  try {
    return Buffer.concat([cipher.update(payload), cipher.final()]);
  } catch {
    return undefined;
  }
}

/** Encodes a server's Initial packet that ends the handshake with a TLS alert. */
export function encodeConnectionClose(first: LongHeader, alert: number): Buffer {
  const keys = deriveInitialKeys(first, "server");
  // Type, Error Code (2 bytes), Frame Type, Reason Phrase Length.
  const frame = Uint8Array.of(CONNECTION_CLOSE, CRYPTO_ERROR_HIGH, alert, 0, 0);
  const initialType = first.version === VERSION_2 ? 0x10 : 0;
  const start = encodeReplyHeader(FIXED_BIT | initialType, first.version, first);
  // Token Length, Length, Packet Number. With packet number 0, the nonce is the IV itself.
  const head = Buffer.concat([start, Uint8Array.of(0, 1 + frame.length + TAG_LENGTH, 0)]);
  const cipher = lazyCrypto().createCipheriv("aes-128-gcm", keys.key, keys.iv).setAAD(head);
  const packet = Buffer.concat([head, cipher.update(frame), cipher.final(), cipher.getAuthTag()]);
  applyMask(packet, headerMask(packet, head.length - 1, keys), head.length - 1, 1);
  return packet;
}

function headerMask(packet: Buffer, numberOffset: number, { hp }: InitialKeys): Buffer {
  const sample = packet.subarray(numberOffset + SAMPLE_OFFSET, numberOffset + SAMPLE_OFFSET + SAMPLE_LENGTH);
  return lazyCrypto().createCipheriv("aes-128-ecb", hp, null).setAutoPadding(false).update(sample);
}

function applyMask(packet: Buffer, mask: Buffer, numberOffset: number, numberLength: number): void {
  (packet[0] as number) ^= (mask[0] as number) & 0x0f;
  for (let i = 0; i < numberLength; i++) (packet[numberOffset + i] as number) ^= mask[1 + i] as number;
}

/** HKDF-Expand-Label (RFC 8446, section 7.1), for at most one block. */
function expandLabel(secret: Buffer, label: string, length: number): Buffer {
  const name = Buffer.from(`tls13 ${label}`);
  return hmac(secret, Uint8Array.of(0, length, name.length, ...name, 0, 1)).subarray(0, length);
}

function hmac(key: Buffer, data: Uint8Array): Buffer {
  return lazyCrypto().createHmac("sha256", key).update(data).digest();
}
