import { given, inconclusive, skipped } from '../errors';
import type { Bus } from '../link/bus';
import { type Reply, succeeded } from '../link/reply';
import type { Station } from '../link/station';
import { type Bytes, type MaskedBytes, byteAt, hex, toNumber, toText } from '../protocol/bytes';
import { CLASSES, IDENTITY_TEXT, harmlessReads, probeData } from '../protocol/classes';
import { BROADCAST, DEAF_MS, HOST } from '../protocol/frame';
import { COMMANDS, Header, REUSED_HEADERS, headerLabel, isPrivate } from '../protocol/headers';
import { AddressMode, decodeStorage } from '../protocol/settings';
import type { Identity } from '../record/schema';
import { type Device, PATIENT_MS } from './device';

/** The longest that the answers to an address command take to come in (Part 1 §20.2.1). */
export const ADDRESS_WINDOW_MS = DEAF_MS + 100;
const RESERVED_PROBE = 19;
const SPARE_ADDRESSES = [201, 178, 215];

/** Commands that change something, and that may be tried all the same. */
const SAFE_TO_TRY: readonly number[] = [
  Header.SetAcceptLimit,
  Header.EnterPINNumber,
  Header.PumpRNG,
  Header.SwitchBaudRate,
  Header.ClearCommsStatusVariables,
];

/** Only these have cause to refuse their probe. A NAK to any other means that the header is not implemented. */
const MAY_REFUSE: readonly number[] = [Header.EnterPINNumber, Header.RouteBill];

/** Writes cannot be tried harmlessly, so each is taken to exist with its read. */
const READ_OF: Readonly<Record<number, number>> = {
  [Header.ModifyMasterInhibitStatus]: Header.RequestMasterInhibitStatus,
  [Header.ModifySorterOverrideStatus]: Header.RequestSorterOverrideStatus,
  [Header.ModifySorterPaths]: Header.RequestSorterPaths,
  [Header.ModifyDefaultSorterPath]: Header.RequestDefaultSorterPath,
  [Header.ModifyBankSelect]: Header.RequestBankSelect,
  [Header.EnterNewPINNumber]: Header.EnterPINNumber,
  [Header.AddressClash]: Header.AddressPoll,
};

/** Finds out, by harmless probes, which headers a device has and what it is. Each answer is kept for the run. */
export class Survey {
  readonly #device: Device;
  readonly #station: Station;
  readonly #bus: Bus;

  constructor(device: Device, station: Station, bus: Bus) {
    this.#device = device;
    this.#station = station;
    this.#bus = bus;
  }

  /** Whether the device has an optional header: as the profile says, or else as probes show. */
  async has(header: number): Promise<boolean> {
    const { headers } = this.#station.profile;
    if (headers) return headers.includes(header);
    if (header === Header.AddressChange || header === Header.AddressRandom) {
      if (!(await this.has(Header.RequestAddressMode))) return this.has(Header.AddressPoll);
      const mode = byteAt(await this.#device.read(Header.RequestAddressMode), 0);
      return (mode & (AddressMode.VolatileChange | AddressMode.PersistentChange)) !== 0;
    }
    if (header === Header.WriteDataBlock) {
      return (
        (await this.answers(Header.RequestDataStorageAvailability)) &&
        decodeStorage(await this.#device.read(Header.RequestDataStorageAvailability)).writeBytes > 0
      );
    }
    if (header === Header.AddressPoll) {
      const { answers } = this.#station;
      // A lone zero is what a glitch on the line reads as.
      if (!answers.has(header))
        answers.set(
          header,
          (await this.ownBytes(await this.addressPoll())).some((byte) => byte !== 0),
        );
      return answers.get(header) === true;
    }
    const read = READ_OF[header];
    if (read !== undefined) return this.has(read);
    if (header === Header.ModifyInhibitAndOverrideRegisters)
      return this.#station.answers.get(header) ?? this.#hasNextCoinMask();
    return this.canTry(header) && this.answers(header);
  }

  /** Whether `has` can tell, by the profile or by a probe, that a header is not there. */
  canTell(header: number): boolean {
    return this.#station.profile.headers !== undefined || header in READ_OF || this.canTry(header);
  }

  /** Whether a probe can show that a header is there. */
  canTry(header: number): boolean {
    const { profile } = this.#station;
    if (REUSED_HEADERS.includes(header) && !profile.headers?.includes(header)) return false;
    return (profile.privateHeaders[header] ?? COMMANDS.get(header))?.effect === 'read' || SAFE_TO_TRY.includes(header);
  }

  /** Whether the device answers a header, whatever its profile says. */
  async answers(header: number, data: Bytes = probeData(header)): Promise<boolean> {
    await this.#sweep([header], () => data);
    return this.#station.answers.get(header) === true;
  }

  /** Those of some headers that the device answers. */
  async answered(headers: readonly number[]): Promise<number[]> {
    await this.#sweep(headers, probeData);
    return headers.filter((header) => this.#station.answers.get(header));
  }

  /** The same, quickly and without keeping the answers, for telling variants apart. */
  async glance(headers: readonly number[]): Promise<number[]> {
    return (await this.#hastySweep(headers, probeData)) ?? this.answered(headers);
  }

  /** The harmless reads of the device's class, and those that its profile adds. */
  get harmlessHeaders(): number[] {
    const { profile } = this.#station;
    const own = (profile.headers ?? Object.keys(profile.privateHeaders).map(Number)).filter(
      (header) => isPrivate(header) && this.canTry(header),
    );
    return [...harmlessReads(profile.class), ...own];
  }

  /** A device that acknowledges, or refuses, even a reserved header shows nothing by doing so to another. */
  async isBlanketReply({ kind }: Reply): Promise<boolean> {
    const device = this.#device;
    return (await device.once(RESERVED_PROBE, [], { waitMs: device.promptMs })).kind === kind;
  }

  /** Broadcasts Address poll, and waits out the deaf period. */
  async addressPoll(deviceIsKnown = true): Promise<Reply> {
    const device = this.#device;
    const reply = await device.time.spend('rule', () =>
      device.once(Header.AddressPoll, [], { to: BROADCAST, waitMs: ADDRESS_WINDOW_MS, listenOn: true }),
    );
    if (deviceIsKnown) await device.comesBack();
    return reply;
  }

  /** The answers to Address poll that did not come from another device. */
  async ownBytes({ bytes, frame }: Reply): Promise<MaskedBytes> {
    if (frame) return bytes;
    const others: (number | null)[] = [];
    for (const byte of new Set(bytes)) {
      if (byte !== null && byte > HOST && byte !== this.#device.address && (await this.isOccupied(byte)))
        others.push(byte);
    }
    return bytes.filter((byte) => !others.includes(byte));
  }

  /** An address at which nothing answers, far from those that Part 3 Table 1 hands out. */
  async freeAddress(): Promise<number> {
    for (const address of SPARE_ADDRESSES)
      if (address !== this.#device.address && !(await this.isOccupied(address))) return address;
    throw inconclusive('Something answers at every spare address; see link.other-address.');
  }

  isNeighbour(address: number): boolean {
    return this.#station.neighbours.includes(address);
  }

  /** Whether anything answers a poll at an address. */
  async isOccupied(address: number): Promise<boolean> {
    const device = this.#device;
    const options = { to: address, waitMs: device.promptMs };
    return (
      this.isNeighbour(address) ||
      (await device.time.spend('rule', () => device.once(Header.SimplePoll, [], options))).kind !== 'silence'
    );
  }

  /** Skips the check unless the device is alone on the bus, going by the run's profiles and by an address poll. */
  async requireAlone(): Promise<void> {
    const station = this.#station;
    if (station.alone === undefined && station.neighbours.length === 0) {
      const others = new Set(
        (await this.addressPoll()).bytes.filter(
          (byte): byte is number => byte !== null && byte > 1 && byte !== station.address,
        ),
      );
      station.alone = true;
      for (const address of others) if (await this.isOccupied(address)) station.alone = false;
    }
    if (!station.alone) throw skipped('Other devices share the bus. Run this device alone to enable this check.');
  }

  /** All that the device will say of itself. */
  async identity({ romChecksum = true } = {}): Promise<Identity> {
    const read = async <T>(header: number, decode: (data: Bytes) => T): Promise<T | undefined> => {
      const reply = (await this.answers(header)) ? await this.#device.ask(header) : undefined;
      return reply?.kind === 'data' ? decode(reply.data) : undefined;
    };
    const identity: Identity = {};
    for (const [field, header] of Object.entries(IDENTITY_TEXT))
      identity[field as keyof typeof IDENTITY_TEXT] = await read(header, toText);
    identity.serialNumber = await read(Header.RequestSerialNumber, (data) => toNumber(data.slice(0, 6)));
    identity.commsRevision = await read(Header.RequestCommsRevision, (data) => data.join('.'));
    if (romChecksum)
      identity.romChecksum = await read(Header.CalculateROMChecksum, (data) =>
        hex([...data].reverse()).replaceAll(' ', ''),
      );
    return identity;
  }

  /** Tries 162 with every coin inhibited, and then puts the mask back. */
  async #hasNextCoinMask(): Promise<boolean> {
    const mask = await this.#device.read(Header.RequestInhibitStatus);
    const paths = (await this.has(Header.RequestSorterOverrideStatus))
      ? byteAt(await this.#device.read(Header.RequestSorterOverrideStatus), 0)
      : 255;
    const has = await this.answers(Header.ModifyInhibitAndOverrideRegisters, [0, 0, paths, 0, 0, paths]);
    if (has) {
      // Only a reset is sure to drop the mask that waits for the next coin.
      await this.#device.reset();
      await this.#device.command(Header.ModifyInhibitStatus, mask);
    }
    return has;
  }

  #isExpected(header: number): boolean {
    const { profile } = this.#station;
    return CLASSES[profile.class].mandatory.includes(header) || profile.headers?.includes(header) === true;
  }

  /**
   * A header that should be there gets the full timeout and its retries. One that may not be gets only this device's
   * own reply time; should a late reply show up after all, the sweep is made again with full timeouts.
   */
  async #sweep(headers: readonly number[], dataFor: (header: number) => Bytes): Promise<void> {
    const { answers } = this.#station;
    const unknown = headers.filter((header) => !answers.has(header));
    const hasty = unknown.filter((header) => !this.#isExpected(header));
    const found = await this.#hastySweep(hasty, dataFor);
    for (const header of unknown) {
      if (found && hasty.includes(header)) {
        answers.set(header, found.includes(header));
        continue;
      }
      const reply = await this.#device.time.spend('rule', () => this.#probe(header, dataFor(header)));
      if (reply.kind === 'silence') await this.#requireAlive(header);
      answers.set(header, await this.#isAnswer(reply));
    }
    if (unknown.includes(Header.EnterPINNumber)) await this.#device.unlock();
  }

  async #probe(header: number, data: Bytes): Promise<Reply> {
    const first = await this.#device.once(header, data);
    if (first.frame && first.kind !== 'busy') return first;
    this.#station.retries++;
    return first.kind === 'silence'
      ? this.#device.once(header, data, { waitMs: PATIENT_MS })
      : this.#device.ask(header, data);
  }

  async #hastySweep(headers: readonly number[], dataFor: (header: number) => Bytes): Promise<number[] | undefined> {
    const device = this.#device;
    const strays = this.#bus.strayCount;
    const found: number[] = [];
    let missedAt: number | undefined;
    for (const header of headers) {
      // A wrong PIN is answered late on purpose (Part 2 §3.38).
      const options = { waitMs: header === Header.EnterPINNumber ? PATIENT_MS : device.promptMs };
      const reply = await device.time.spend('rule', () => device.once(header, dataFor(header), options));
      if (reply.kind === 'silence') {
        missedAt = device.time.now();
        // Only a device that is neither busy nor gone answers this at once.
        if ((await device.ask(Header.SimplePoll, [], options)).kind !== 'ack') return undefined;
      } else if (await this.#isAnswer(reply)) {
        // Asking again shows that this was not the late reply to an earlier probe.
        const again = await device.ask(header, dataFor(header), options);
        if (reply.kind !== 'busy' && (again.kind !== reply.kind || again.heard !== reply.heard)) return undefined;
        found.push(header);
      }
    }
    if (missedAt !== undefined) await device.time.waitUntil(missedAt + PATIENT_MS / 4);
    return this.#bus.strayCount === strays ? found : undefined;
  }

  async #isAnswer(reply: Reply): Promise<boolean> {
    if (reply.kind === 'silence') return false;
    const returnsData = (COMMANDS.get(reply.header)?.reply[0] ?? 0) > 0;
    if (reply.kind === 'nak' && !MAY_REFUSE.includes(reply.header)) return false;
    if (reply.kind === 'nak' || (reply.kind === 'ack' && returnsData)) return !(await this.isBlanketReply(reply));
    return succeeded(reply) || reply.kind === 'busy' || reply.heard > 1;
  }

  async #requireAlive(header: number): Promise<void> {
    given(
      await this.#device.isAlive(1),
      `The device fell silent altogether while header ${headerLabel(header)} was being tried.`,
    );
  }
}
