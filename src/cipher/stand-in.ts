import { createCipheriv, createDecipheriv, createHash, getDiffieHellman } from 'node:crypto';
import type { Bytes } from '../protocol/bytes';
import type { Cipher } from './cipher';

const MODP2_BYTES = 128;
const IV = Buffer.alloc(16);

const scramble = (bytes: Bytes): Bytes => bytes.map((byte, i) => byte ^ ((0x5a + 29 * i) & 255));

function padded(bigEndian: Buffer): Buffer {
  return Buffer.concat([Buffer.alloc(MODP2_BYTES - bigEndian.length), bigEndian]);
}

function aes256(create: typeof createCipheriv | typeof createDecipheriv, key: Bytes, input: Bytes): Buffer {
  const engine = create('aes-256-cbc', Buffer.from(key), IV).setAutoPadding(false);
  return Buffer.concat([engine.update(Buffer.from(input)), engine.final()]);
}

/** What the twins use in place of the algorithms under NDA. No real device does. */
export const STAND_IN: Required<Cipher> = {
  // The illustration in §10 of the SCH2 manual.
  dispense: (key) => key.map((byte) => 255 - byte),
  link: { encrypt: scramble, decrypt: scramble },
  aes: {
    startExchange() {
      const group = getDiffieHellman('modp2');
      return {
        publicKey: padded(group.generateKeys()).reverse(),
        deriveKey: (other) =>
          createHash('sha256')
            .update(padded(group.computeSecret(Buffer.from(other).reverse())))
            .digest(),
      };
    },
    encrypt: (key, clear) => aes256(createCipheriv, key, clear),
    decrypt: (key, encrypted) => aes256(createDecipheriv, key, encrypted),
  },
};
