import { randomBytes } from 'node:crypto';
import { given, skipped } from '../errors';
import type { Reply } from '../link/reply';
import type { Station } from '../link/station';
import { type Bytes, byteAt, sameBytes, toNumber, toText } from '../protocol/bytes';
import { DH_KEY_BYTES, DhMode, DhStatus } from '../protocol/envelope';
import { Header } from '../protocol/headers';
import type { Device } from './device';

/** The code of the longest DH key that fits one frame. */
const HOST_KEY_CODE = 4;
const CALCULATION_MS = 60_000;

/** The reply to header 200 (HopperOne AES manual §4.1). */
export function decodeParameters(data: Bytes): {
  keyCode: number;
  baudCode: number;
  firmware: string;
  serialNumber: number;
  manufacturer: string;
  product: string;
  exchanges: number;
} {
  return {
    keyCode: byteAt(data, 0),
    baudCode: byteAt(data, 1),
    firmware: toText(data.slice(2, 10)),
    serialNumber: toNumber(data.slice(12, 16)),
    manufacturer: toText(data.slice(16, 32)),
    product: toText(data.slice(32, 40)),
    exchanges: toNumber(data.slice(40, 42)),
  };
}

/** The driver for the Italian AES-256 variant. */
export class AesLink {
  readonly #device: Device;
  readonly #station: Station;
  #previousKey: Bytes | undefined;

  constructor(device: Device, station: Station) {
    this.#device = device;
    this.#station = station;
  }

  askParameters(): Promise<Reply> {
    return this.#device.ask(Header.RequestProductParameters, [HOST_KEY_CODE]);
  }

  async parameters(): Promise<ReturnType<typeof decodeParameters>> {
    return decodeParameters(await this.#device.read(Header.RequestProductParameters, [HOST_KEY_CODE]));
  }

  /** The length of the DH keys: the longest that both sides can use. */
  async keyBytes(): Promise<number> {
    const bytes = DH_KEY_BYTES[Math.min(HOST_KEY_CODE, (await this.parameters()).keyCode)];
    given(bytes, 'Header 200 gives no valid DH key length; see acmi.parameters.');
    return bytes;
  }

  /** Runs a key exchange, and returns the reply to 234 and to each status poll after it. */
  async exchangeKeys(): Promise<{ sent: Reply; polls: Reply[]; ready: boolean }> {
    const device = this.#device;
    const { aes } = this.#station.cipher;
    if (!aes) throw skipped("It needs the maker's AES parameters: give --cipher.");
    const keyBytes = await this.keyBytes();
    const exchange = aes.startExchange(keyBytes);
    const sent = await device.ask(Header.SendDHPublicKey, Array.from(exchange.publicKey), { waitMs: 5000 });
    const polls: Reply[] = [];
    const ready =
      sent.kind === 'ack' &&
      (await device.time.until(CALCULATION_MS, async () => {
        const poll = await device.once(Header.ReadDHPublicKey, [DhMode.Status], { waitMs: 5000 });
        polls.push(poll);
        return sameBytes(poll.data, [DhStatus.Ready]);
      }));
    if (ready) {
      const theirs = await device.read(Header.ReadDHPublicKey, [DhMode.PublicKey]);
      given(theirs.length === keyBytes, 'The public key does not have the agreed length; see acmi.public-key.');
      this.#station.aesKey = Array.from(exchange.deriveKey(theirs));
    }
    return { sent, polls, ready };
  }

  /** The same, for a check that needs a key. */
  async agreeKey(): Promise<void> {
    given((await this.exchangeKeys()).ready, 'No key was agreed; see acmi.key-exchange.');
  }

  /** Asks the device to take a new random key, and uses it from then on. */
  async switchKey(): Promise<Reply> {
    const key = [...randomBytes(32)];
    const reply = await this.#device.ask(Header.SwitchAESKey, key, { envelope: 'intact' });
    [this.#previousKey, this.#station.aesKey] = [this.#station.aesKey, key];
    return reply;
  }

  async withPreviousKey<T>(work: () => Promise<T>): Promise<T> {
    const current = this.#station.aesKey;
    this.#station.aesKey = this.#previousKey;
    try {
      return await work();
    } finally {
      this.#station.aesKey = current;
    }
  }
}
