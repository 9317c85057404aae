import { inconclusive, skipped } from '../errors';
import type { Reply } from '../link/reply';
import type { Station } from '../link/station';
import { type MaskedBytes, hex, sameBytes } from '../protocol/bytes';
import { CLASSES } from '../protocol/classes';
import { BROADCAST, DEAF_MS, HOST, OVERHEAD } from '../protocol/frame';
import { Header } from '../protocol/headers';
import type { Device } from './device';

/** The longest that the answers to an address command take to come in (Part 1 §20.2.1). */
export const ADDRESS_WINDOW_MS = DEAF_MS + 100;
/** Part 1 §20.2.2. */
const CLASH_WINDOW_MS = 1500;
const SPARE_ADDRESSES = [201, 178, 215];
/** Where a device that answers no Address poll is looked for: each class's address, and that of a second hopper. */
const USUAL_ADDRESSES = [...Object.values(CLASSES).map(({ address }) => address), CLASSES.hopper.extraAddresses[0]];

/** What came of Address poll, as far as it is this device's doing. */
export interface OwnAnswer {
  readonly reply: Reply;
  /** Empty if the device has no such command, whether it says so with silence, a NAK or a bare ACK. */
  readonly bytes: MaskedBytes;
  /** Where the poll went: to the device's own address if the answers of others spoil a broadcast. */
  readonly to: number;
}

/** A frame with no data is how some firmware answers every header that it lacks. */
const isBrushOff = ({ frame }: Reply): boolean => frame?.data.length === 0;

/** Finds out who else is on the bus, and tells their bytes from those of this device. */
export class AddressSurvey {
  constructor(
    protected readonly device: Device,
    protected readonly station: Station,
  ) {}

  /** Sends Address poll, by default to all, and waits out the deaf period. */
  async addressPoll(deviceIsKnown = true, to = BROADCAST): Promise<Reply> {
    const { device } = this;
    const reply = await this.#listenAfter(Header.AddressPoll, to, ADDRESS_WINDOW_MS);
    if (deviceIsKnown) await device.comesBack();
    this.station.addressPolls.push(reply);
    return reply;
  }

  /** The replies to Address poll in this run that were this device's address, and nothing else. */
  get answersSoFar(): Reply[] {
    return this.station.addressPolls.filter(({ bytes }) => hex(bytes) === hex([this.station.address]));
  }

  /** Sends Address poll, and picks out the answer of this device. */
  async ownAnswer(): Promise<OwnAnswer> {
    const { station } = this;
    const { address } = station;
    const reply = await this.addressPoll();
    const { frame } = reply;
    const answer = (bytes: MaskedBytes): OwnAnswer => ({ reply, bytes, to: BROADCAST });
    const own: (number | null)[] = [];
    const bare = frame ? reply.beside : reply.bytes;
    const isTangled = bare.length >= OVERHEAD - 1;
    for (const byte of bare) {
      const mayBeAnother = byte !== null && byte > HOST && byte !== address && bare.indexOf(byte) < 16;
      if (mayBeAnother && (await this.isAnotherDevice(byte))) station.alone = false;
      else own.push(byte);
    }
    if (frame?.source !== undefined && frame.source !== BROADCAST && frame.source !== address) station.alone = false;
    if (frame && sameBytes(frame.data, [address])) return answer(reply.bytes);
    if (frame?.source === address) return answer(isBrushOff(reply) ? own : reply.bytes);
    const isPlain = own.length === 0 || hex(own) === hex([address]);
    if (!frame && (isPlain || (!isTangled && station.neighbours.length === 0))) return answer(own);

    // The bytes may be another's, or several may have talked at once. Only this device hears its own address.
    const direct = await this.addressPoll(true, address);
    if (frame ? !direct.frame : direct.frame) station.alone = false;
    if (direct.kind === 'silence') return answer(frame ? own.filter((byte) => byte === address) : []);
    return { reply: direct, bytes: isBrushOff(direct) ? [] : direct.bytes, to: address };
  }

  /** Whether the device takes part in Address poll. The first answer is kept for the run. */
  async answersAddressPoll(): Promise<boolean> {
    const { answers } = this.station;
    // A lone zero is what a glitch on the line reads as.
    if (!answers.has(Header.AddressPoll))
      answers.set(
        Header.AddressPoll,
        (await this.ownAnswer()).bytes.some((byte) => byte !== 0),
      );
    return answers.get(Header.AddressPoll) === true;
  }

  /** Sends Address clash, waits out the deaf period, and returns the answer: nothing, if the device has no such command. */
  async addressClash(): Promise<MaskedBytes> {
    const { device } = this;
    const reply = await this.#listenAfter(Header.AddressClash, undefined, CLASH_WINDOW_MS);
    await device.comesBack();
    const bytes = isBrushOff(reply) ? [] : reply.bytes;
    const { answers } = this.station;
    answers.set(Header.AddressClash, answers.get(Header.AddressClash) === true || bytes.some((byte) => byte !== 0));
    return bytes;
  }

  /** Whether the device answers Address clash, which is sent if it has not been yet. */
  async answersAddressClash(): Promise<boolean> {
    const { answers } = this.station;
    if (!answers.has(Header.AddressClash)) await this.addressClash();
    return answers.get(Header.AddressClash) === true;
  }

  /** An address at which nothing answers, far from those that Part 3 Table 1 hands out. */
  async freeAddress(): Promise<number> {
    const { station } = this;
    for (const address of SPARE_ADDRESSES.filter((spare) => spare !== station.address)) {
      if (station.freeAddress === address || !(await this.isOccupied(address))) return (station.freeAddress = address);
    }
    throw inconclusive('Something answers at every spare address; see link.other-address.');
  }

  isNeighbour(address: number): boolean {
    return this.station.neighbours.includes(address);
  }

  /** Whether anything answers a poll at an address. */
  async isOccupied(address: number): Promise<boolean> {
    const { device } = this;
    return (
      this.isNeighbour(address) || (await device.ping({ to: address, waitMs: device.promptMs })).kind !== 'silence'
    );
  }

  /** Whether what answers at an address is some other device, going by what it calls itself. */
  async isAnotherDevice(to: number): Promise<boolean> {
    const { device } = this;
    if (this.isNeighbour(to)) return true;
    if (!(await this.isOccupied(to))) return false;
    for (const header of [Header.RequestEquipmentCategoryId, Header.RequestSerialNumber, Header.RequestProductCode]) {
      const theirs = await device.ask(header, [], { to });
      if (theirs.frame?.source === device.address) return false;
      if (hex(theirs.data) !== hex((await device.ask(header)).data)) return true;
    }
    return false;
  }

  /** Skips the check unless the device is alone: by the run's profiles, by Address poll, and by the usual addresses. */
  async requireAlone(): Promise<void> {
    const { station } = this;
    if (station.neighbours.length > 0) station.alone = false;
    if (station.alone === undefined) await this.answersAddressPoll();
    for (const address of USUAL_ADDRESSES.filter((usual) => usual !== station.address))
      if (station.alone === undefined && (await this.isAnotherDevice(address))) station.alone = false;
    station.alone ??= true;
    if (!station.alone) throw skipped('Other devices share the bus. Run this device alone to enable this check.');
  }

  /** BUSY, from a device that is still starting, does not show that it lacks the command. */
  async #listenAfter(header: number, to: number | undefined, waitMs: number): Promise<Reply> {
    const { device } = this;
    const send = (): Promise<Reply> =>
      device.time.spend('rule', () => device.once(header, [], { to, waitMs, listenOn: true }));
    const reply = await send();
    return reply.kind === 'busy' ? device.ask(Header.RequestEquipmentCategoryId).then(send) : reply;
  }
}
