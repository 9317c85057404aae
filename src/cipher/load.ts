import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { BenchError, InputError, fieldOf } from '../errors';
import { atPath } from '../files';
import { readText } from '../input/json-file';
import type { Bytes } from '../protocol/bytes';
import type { AesCipher, Cipher, CipherOutput, LinkCipher } from './cipher';
import { STAND_IN } from './stand-in';

const PARTS = { link: ['encrypt', 'decrypt'], aes: ['startExchange', 'encrypt', 'decrypt'] } as const;

/** A module's own messages may quote a key, so only the kind of error is passed on. */
const kindOf = (error: unknown): string =>
  [fieldOf(error, 'code'), fieldOf(error, 'name')].find((kind) => typeof kind === 'string') ?? 'an error';

/** Wraps a module so that its mistakes are bench errors, never findings against the device. */
function checked(path: string, { dispense, link, aes }: Cipher): Cipher {
  const attempt = <T>(name: string, call: () => T): T => {
    try {
      return call();
    } catch (error) {
      throw new BenchError(`${path}: ${name}() threw ${kindOf(error)}. Its message is withheld, as it may hold a key.`);
    }
  };
  const bytes = (name: string, length: number, call: () => CipherOutput): Bytes => {
    const output = attempt(name, () => Array.from(call()));
    if (output.length === length && output.every((byte) => byte === (byte & 255))) return output;
    throw new BenchError(`${path}: ${name}() must return ${length} bytes, and not a promise.`);
  };
  const checkedLink = (inner: LinkCipher): LinkCipher => ({
    encrypt: (clear) => bytes('link.encrypt', clear.length, () => inner.encrypt(clear)),
    decrypt: (encrypted) => bytes('link.decrypt', encrypted.length, () => inner.decrypt(encrypted)),
  });
  const checkedAes = (inner: AesCipher): AesCipher => ({
    startExchange(keyBytes) {
      const exchange = attempt('aes.startExchange', () => inner.startExchange(keyBytes));
      return {
        publicKey: bytes('aes.startExchange', keyBytes, () => exchange.publicKey),
        deriveKey: (other) => bytes('deriveKey', 32, () => exchange.deriveKey(other)),
      };
    },
    encrypt: (key, clear) => bytes('aes.encrypt', clear.length, () => inner.encrypt(key, clear)),
    decrypt: (key, encrypted) => bytes('aes.decrypt', encrypted.length, () => inner.decrypt(key, encrypted)),
  });
  return {
    dispense: dispense && ((key, coins) => bytes('dispense', 8, () => dispense(key, coins))),
    link: link && checkedLink(link),
    aes: aes && checkedAes(aes),
  };
}

/** Loads a `--cipher` module. `stand-in` names the twins' own algorithms. */
export function loadCipher(reference: string): Cipher {
  if (reference.toLowerCase() === 'stand-in') return STAND_IN;
  atPath(reference, () => statSync(reference));
  let exported: unknown;
  try {
    exported = createRequire(__filename)(resolve(reference));
  } catch (error) {
    throw new InputError(
      `${reference}: the module could not be loaded (${kindOf(error)}). It must be JavaScript; run it with node to see why.`,
    );
  }
  const cipher = fieldOf(exported, 'default') ?? exported;
  const need = (holder: unknown, name: string, label: string): void => {
    if (typeof fieldOf(holder, name) !== 'function')
      throw new InputError(`${reference}: ${label} must be a function. See docs/ciphers.md.`);
  };
  const parts = Object.entries(PARTS).filter(([part]) => fieldOf(cipher, part) !== undefined);
  for (const [part, names] of parts) for (const name of names) need(fieldOf(cipher, part), name, `${part}.${name}`);
  if (parts.length === 0 || fieldOf(cipher, 'dispense') !== undefined)
    need(cipher, 'dispense', 'the export "dispense"');
  return checked(reference, cipher as Cipher);
}

/** The device's PIN, from CCTALK_PIN or the file that CCTALK_PIN_FILE names. */
export function loadPin(env: NodeJS.ProcessEnv): Bytes | undefined {
  const text = (env.CCTALK_PIN || (env.CCTALK_PIN_FILE ? readText(env.CCTALK_PIN_FILE) : undefined))?.trim();
  if (text === undefined) return undefined;
  const words = /^[\da-f]{8}$/i.test(text)
    ? (text.match(/../g) ?? []).map((pair) => `0x${pair}`)
    : text.split(/[\s,-]+/);
  if (words.length === 4 && words.every((word) => /^(0x[\da-f]{1,2}|\d{1,3})$/i.test(word) && Number(word) < 256))
    return words.map(Number);
  throw new InputError(
    `${env.CCTALK_PIN ? 'CCTALK_PIN' : env.CCTALK_PIN_FILE}: a PIN is four bytes in the order they are sent. Write four numbers from 0 to 255 with commas between, or eight hex digits.`,
  );
}
