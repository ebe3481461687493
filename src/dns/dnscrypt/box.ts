// DNSCrypt's two constructions. They are libsodium's crypto_box and crypto_box_curve25519xchacha20poly1305.
import { timingSafeEqual } from "node:crypto";
import { poly1305 } from "@noble/ciphers/_poly1305.js";
import { hchacha, xchacha20 } from "@noble/ciphers/chacha.js";
import { hsalsa, xsalsa20poly1305 } from "@noble/ciphers/salsa.js";

export const TAG_LENGTH = 16;
const KEY_LENGTH = 32;
const SIGMA = Buffer.from("expand 32-byte k");

/** A sealed message is its tag and then its ciphertext. `decrypt` throws if the tag is wrong. */
interface SecretBox {
  encrypt(plaintext: Uint8Array): Uint8Array;
  decrypt(sealed: Uint8Array): Uint8Array;
}

export type BoxForNonce = (nonce: Uint8Array) => SecretBox;

/** The keys are the numbers by which certificates name the constructions. */
export const CONSTRUCTIONS = {
  1: { hash: hsalsa, secretBox: xsalsa20poly1305 },
  2: { hash: hchacha, secretBox: xchachaSecretBox },
};

export type Construction = keyof typeof CONSTRUCTIONS;

/** `sharedSecret` is the result of X25519. */
export function createBox(construction: Construction, sharedSecret: Uint8Array): BoxForNonce {
  const { hash, secretBox } = CONSTRUCTIONS[construction];
  const key = new Uint8Array(KEY_LENGTH);
  hash(toWords(SIGMA), toWords(sharedSecret), new Uint32Array(4), new Uint32Array(key.buffer));
  return (nonce) => secretBox(key, nonce);
}

function toWords(bytes: Uint8Array): Uint32Array {
  return new Uint32Array(Uint8Array.from(bytes).buffer);
}

/**
 * This is not the IETF's XChaCha20-Poly1305, which the library has. Here the first 32 bytes of the stream are
 * Poly1305's key, the message uses the bytes right after them, and the tag covers only the ciphertext.
 */
function xchachaSecretBox(key: Uint8Array, nonce: Uint8Array): SecretBox {
  const applyStream = (input: Uint8Array): { tagKey: Uint8Array; output: Uint8Array } => {
    const stream = xchacha20(key, nonce, Buffer.concat([Buffer.alloc(KEY_LENGTH), input]));
    return { tagKey: stream.subarray(0, KEY_LENGTH), output: stream.subarray(KEY_LENGTH) };
  };
  return {
    encrypt(plaintext) {
      const { tagKey, output } = applyStream(plaintext);
      return Buffer.concat([poly1305(output, tagKey), output]);
    },
    decrypt(sealed) {
      const ciphertext = sealed.subarray(TAG_LENGTH);
      const { tagKey, output } = applyStream(ciphertext);
      if (!timingSafeEqual(poly1305(ciphertext, tagKey), sealed.subarray(0, TAG_LENGTH)))
        throw new Error("the tag is wrong");
      return output;
    },
  };
}
