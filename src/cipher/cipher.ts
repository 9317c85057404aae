import type { Bytes } from '../protocol/bytes';

/** A module may return an array, a Buffer or a Uint8Array. */
export type CipherOutput = ArrayLike<number>;

/** Encrypts all of a frame after its length byte, keeping the length (Part 1 §7.3). */
export interface LinkCipher {
  encrypt(clear: Bytes): CipherOutput;
  decrypt(encrypted: Bytes): CipherOutput;
}

export interface KeyExchange {
  /** The host's public key as it goes on the wire, low byte first. */
  readonly publicKey: CipherOutput;
  /** The 32-byte AES key, from the device's public key as it came off the wire. */
  deriveKey(devicePublicKey: Bytes): CipherOutput;
}

/** The parameters of the Italian AES-256 variant: its DH group, key derivation and AES mode. */
export interface AesCipher {
  startExchange(keyBytes: number): KeyExchange;
  encrypt(key: Bytes, clear: Bytes): CipherOutput;
  decrypt(key: Bytes, encrypted: Bytes): CipherOutput;
}

/** What a `--cipher` module exports. Every part is optional and synchronous. */
export interface Cipher {
  /** The eight security bytes of a dispense, from the hopper's cipher key and the number of coins. */
  readonly dispense?: (key: Bytes, coins: number) => CipherOutput;
  readonly link?: LinkCipher;
  readonly aes?: AesCipher;
}

/** Applies one direction of a link cipher to a frame, whose address and length stay clear. */
export function crypt(frame: Bytes, link: LinkCipher | undefined, direction: keyof LinkCipher): Bytes {
  return link ? [...frame.slice(0, 2), ...Array.from(link[direction](frame.slice(2)))] : frame;
}
