import { skipped } from '../errors';
import type { Profile } from '../profile/schema';
import { type Bytes, byteAt, sameBytes, toNumber } from '../protocol/bytes';
import type { Message } from '../protocol/envelope';
import { BROADCAST, CHECKSUMS, MAX_FRAME, OVERHEAD, decodeFrame, frameSize } from '../protocol/frame';
import {
  COMMANDS,
  type Effect,
  type Hazard,
  Header,
  REUSED_HEADERS,
  headerLabel,
  isReplyHeader,
  isReserved,
} from '../protocol/headers';
import { BaudOperation } from '../protocol/settings';
import { type CoinCap, Purse } from './purse';

/** What the user has allowed for a run. */
export interface Permissions {
  readonly allow: readonly Hazard[];
  readonly cap: CoinCap;
}

/** Turns wire bytes into clear ones. */
type Open = (frame: Bytes) => Bytes;

const isHarmless = (effect: Effect): effect is 'read' | 'control' => effect === 'read' || effect === 'control';

export function effectOf(profile: Profile, { header, data }: Message): Effect {
  if (isReserved(header) || isReplyHeader(header)) return 'read';
  if (REUSED_HEADERS.includes(header) && !profile.headers?.includes(header)) return 'forbidden';
  if (
    header === Header.SwitchBaudRate &&
    data.length === 2 &&
    data[0] !== BaudOperation.Switch &&
    byteAt(data, 0) <= BaudOperation.Supported
  )
    return 'read';
  if (header === Header.EnterNewPINNumber && profile.pin.change === 'clearable') return 'memory';
  if (header === Header.ModifyVariableSet && profile.hopper.variables) return 'control';
  return profile.privateHeaders[header]?.effect ?? COMMANDS.get(header)?.effect ?? 'forbidden';
}

/** The most coins that a payout command could release. No coin is worth less than one unit of value. */
function coinsAtRisk(profile: Profile, { header, data }: Message): number {
  const own = profile.privateHeaders[header]?.coins;
  if (own !== undefined) return own;
  if (header === Header.DispenseHopperCoins && (data.length === 4 || data.length === 9)) {
    // Firmware that counts down before it tests would take 0 for 256.
    return byteAt(data, data.length - 1) || (profile.hopper.zeroCoins ? 0 : 256);
  }
  if (header === Header.DispenseHopperCoins) return 256;
  if (header === Header.DispenseHopperValue && data.length === 10) return toNumber(data.slice(8)) || Infinity;
  if (header === Header.PayMoneyOut && data.length === 4) return toNumber(data) || Infinity;
  return (header === Header.PurgeHopper && data.length === 2 && data[1]) || Infinity;
}

/** The allow-list that every byte passes on its way to one device. */
export class Guard {
  readonly purse: Purse;
  /** While false, memory writes are refused: their old values have not been noted on disk. */
  undoNoted = true;
  /** Injected bytes that a receiver may still hold, and join to what is sent next. */
  #tail: Bytes = [];

  constructor(
    private readonly profile: Profile,
    private readonly permissions: Permissions,
    private readonly shared: boolean,
  ) {
    this.purse = new Purse(permissions.cap);
  }

  /** Throws unless the command may be sent. Returns the coins charged, for a payout. */
  admit(message: Message, to: number, own: number): number | undefined {
    const effect = effectOf(this.profile, message);
    const refuse = (why: string): Error => skipped(`Header ${headerLabel(message.header)} was not sent: ${why}.`);
    if (to === BROADCAST && this.shared && message.header !== Header.AddressPoll)
      throw refuse('a broadcast would reach the other devices');
    if (isHarmless(effect)) return undefined;
    if (effect === 'forbidden') throw refuse('it is not known to be safe on this device');
    if (to !== own) throw refuse('it is hazardous, and addressed to something other than the device under test');
    if (!this.permissions.allow.includes(effect)) throw refuse(`it needs --allow ${effect}`);
    if (effect === 'memory' && !this.undoNoted)
      throw refuse('the check must call putBack() before it writes to memory');
    if (effect !== 'payout') return undefined;
    const coins = coinsAtRisk(this.profile, message);
    this.purse.charge(coins);
    return coins;
  }

  /** The same for bytes that need not be one good frame. Every shifted or cut reading of them must be harmless. */
  admitBytes(bytes: Bytes, own: number, open: Open): number | undefined {
    this.#checkShifted([...this.#tail, ...bytes], this.#tail.length, own, open);
    const first = open(bytes.slice(0, frameSize(bytes)));
    // A frame that is cut short could be finished with any data.
    const message = { header: byteAt(first, 3), data: first.length === frameSize(bytes) ? first.slice(4, -1) : [] };
    // No part of an encrypted frame can be read until it is whole.
    const readable = first.length === frameSize(bytes) || (first.length > 3 && sameBytes(first, bytes));
    const coins = readable ? this.admit(message, byteAt(first, 0), own) : undefined;
    this.#tail = [...this.#tail, ...bytes].slice(-MAX_FRAME);
    return coins;
  }

  /** Checks that a good frame does not complete something that was injected before it. */
  admitAfterInjection(frame: Bytes, own: number, open: Open): void {
    const tail = this.#tail;
    if (tail.length === 0) return;
    this.#tail = [];
    this.#checkShifted([...tail, ...frame], tail.length, own, open, tail.length);
  }

  #checkShifted(stream: Bytes, start: number, own: number, open: Open, end = stream.length): void {
    for (let offset = 0; offset < end && offset + OVERHEAD <= stream.length; offset++) {
      const size = frameSize(stream, offset);
      if (offset === start || offset + size > stream.length || offset + size <= start) continue;
      const reading = open(stream.slice(offset, offset + size));
      const addressed = offset > start && (reading[0] === own || reading[0] === BROADCAST);
      if (!addressed && !CHECKSUMS.some((checksum) => decodeFrame(reading, checksum))) continue;
      const header = byteAt(reading, 3);
      if (!isHarmless(effectOf(this.profile, { header, data: reading.slice(4, -1) }))) {
        throw skipped(`The bytes were not sent: read out of step, they would spell header ${headerLabel(header)}.`);
      }
    }
  }
}
