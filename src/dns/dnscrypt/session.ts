import { diffieHellman, generateKeyPairSync, randomBytes } from "node:crypto";
import { ignoreErrors } from "../../util/ignore-errors.ts";
import { type BoxForNonce, createBox, TAG_LENGTH } from "./box.ts";
import { type DnsCryptCertificate, importPublicKey } from "./certificate.ts";

const REPLY_MAGIC = Buffer.from("r6fnvWj8");
/** The client chooses the first half of a nonce. The second is zero in a query, and the server's choice in a reply. */
const HALF_NONCE_LENGTH = 12;
const REPLY_HEADER_LENGTH = REPLY_MAGIC.length + 2 * HALF_NONCE_LENGTH;
/** Padding is this byte and then zeros (ISO/IEC 7816-4). */
const PADDING_MARK = 0x80;
export const PADDING_BLOCK = 64;

export interface EncryptedQuery {
  bytes: Buffer;
  /** Returns undefined for anything but the server's reply to this query. */
  decryptReply(reply: Buffer): Buffer | undefined;
}

/** Encrypts queries for the key in one certificate, with a client key of its own. */
export class DnsCryptSession {
  readonly certificate: DnsCryptCertificate;
  private readonly clientKey: Buffer;
  private readonly box: BoxForNonce;

  constructor(certificate: DnsCryptCertificate) {
    const { publicKey, privateKey } = generateKeyPairSync("x25519");
    const secret = ignoreErrors(() =>
      diffieHellman({ privateKey, publicKey: importPublicKey("X25519", certificate.serverKey) }),
    );
    // A key of small order gives a secret of zero, which some runtimes refuse themselves (RFC 7748, section 6.1).
    if (!secret?.some(Boolean))
      throw new Error("its certificate has a weak key, which would let anyone read queries");
    this.certificate = certificate;
    this.clientKey = Buffer.from(publicKey.export({ format: "jwk" }).x as string, "base64url");
    this.box = createBox(certificate.construction, secret);
  }

  /** Pads the query to a whole number of blocks, and to at least `minLength` bytes. Each call uses a new nonce. */
  encrypt(query: Buffer, minLength: number): EncryptedQuery {
    const length = Math.ceil(Math.max(query.length + 1, minLength) / PADDING_BLOCK) * PADDING_BLOCK;
    const padded = Buffer.concat([query, Buffer.of(PADDING_MARK)], length);
    const clientNonce = randomBytes(HALF_NONCE_LENGTH);
    const sealed = this.box(Buffer.concat([clientNonce], 2 * HALF_NONCE_LENGTH)).encrypt(padded);
    return {
      bytes: Buffer.concat([this.certificate.clientMagic, this.clientKey, clientNonce, sealed]),
      decryptReply: (reply) => this.decrypt(reply, clientNonce),
    };
  }

  private decrypt(reply: Buffer, clientNonce: Buffer): Buffer | undefined {
    const start = Buffer.concat([REPLY_MAGIC, clientNonce]);
    if (reply.length < REPLY_HEADER_LENGTH + TAG_LENGTH || !start.equals(reply.subarray(0, start.length)))
      return undefined;
    const nonce = reply.subarray(REPLY_MAGIC.length, REPLY_HEADER_LENGTH);
    const padded = ignoreErrors(() => this.box(nonce).decrypt(reply.subarray(REPLY_HEADER_LENGTH)));
    if (!padded) return undefined;
    const end = padded.findLastIndex(Boolean);
    return padded[end] === PADDING_MARK ? Buffer.from(padded.subarray(0, end)) : undefined;
  }
}
