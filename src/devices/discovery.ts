import { ifPossible } from '../errors';
import { type Bus, EchoError } from '../link/bus';
import type { Reply } from '../link/reply';
import type { Station } from '../link/station';
import { hex, range } from '../protocol/bytes';
import { CLASSES } from '../protocol/classes';
import { CHECKSUMS, type Checksum, HOST } from '../protocol/frame';
import { Header } from '../protocol/headers';
import type { Identity } from '../record/schema';
import { CHECKSUM_NAMES, NoAnswer, diagnose } from './connect';
import { type Device, PATIENT_MS } from './device';
import type { Survey } from './survey';

export interface Found {
  readonly address: number;
  readonly checksum: Checksum;
  readonly encrypted: boolean;
  readonly identity: Identity;
}

export interface Search {
  /** Only these are tried. */
  readonly addresses?: readonly number[];
  /** Goes on to the unusual addresses even when a device has been found. */
  readonly everyAddress?: boolean;
  readonly onProgress: (stage: string, detail?: string) => void;
}

/** Longer than a quick reply takes. One that is later still is heard, and traced back. */
const GLANCE_MS = 15;
const SLOW_REPLY_MS = 300;
const USUAL_ADDRESSES = Object.values(CLASSES).flatMap(({ address, extraAddresses }) => [
  address,
  ...range(...extraAddresses),
]);

/** Finds the devices on a bus with Simple poll, Address poll and the identity reads, all harmless. */
export async function discover(
  bus: Bus,
  { station, device, survey }: { station: Station; device: Device; survey: Survey },
  search: Search,
): Promise<Found[]> {
  const ciphers = station.cipher.link ? [undefined, station.cipher.link] : [undefined];
  const ways = ciphers.flatMap((linkCipher) => CHECKSUMS.map((checksum) => ({ checksum, linkCipher })));
  const found = new Map<number, (typeof ways)[number]>();
  let garbage: string | undefined;
  let badEchoes = 0;
  let noisy = 0;

  const attempt = async (send: () => Promise<Reply>): Promise<Reply | undefined> => {
    try {
      const reply = await send();
      badEchoes = 0;
      return reply;
    } catch (error) {
      // A slow device's reply may collide with the next poll.
      if (!(error instanceof EchoError) || ++badEchoes > 3) throw error;
      return undefined;
    }
  };
  const poll = (to: number, waitMs: number): Promise<Reply | undefined> =>
    attempt(() => device.once(Header.SimplePoll, [], { to, waitMs }));
  const confirm = async (address: number, way: (typeof ways)[number], waitMs: number): Promise<boolean> => {
    const reply = found.has(address) ? undefined : await poll(address, waitMs);
    if (reply?.frame?.destination === HOST && (reply.frame.source ?? address) === address) found.set(address, way);
    else if (reply?.heard) garbage = hex(reply.bytes.slice(0, 12));
    return found.has(address);
  };
  const sweep = async (stage: string, addresses: readonly number[]): Promise<void> => {
    for (const way of ways) {
      Object.assign(station, way);
      const open = addresses.filter((address) => !found.has(address));
      for (const [i, address] of open.entries()) {
        search.onProgress(
          `${stage}, with ${CHECKSUM_NAMES[way.checksum]}${way.linkCipher ? ' and the link cipher' : ''}`,
          `address ${address}`,
        );
        const strays = bus.strayCount;
        const reply = await poll(address, i === open.length - 1 ? SLOW_REPLY_MS : GLANCE_MS);
        if (reply?.kind === 'silence' && bus.strayCount === strays) continue;
        bus.expectQuiet(reply?.frame?.source === address ? 0 : SLOW_REPLY_MS);
        const suspects = open.slice(Math.max(0, i - SLOW_REPLY_MS / GLANCE_MS), i + 1).reverse();
        if (await confirm(address, way, SLOW_REPLY_MS)) continue;
        for (const suspect of suspects.slice(1)) await confirm(suspect, way, SLOW_REPLY_MS);
        // On a bus that babbles, every address would be suspected over and over.
        if (garbage && found.size === 0 && ++noisy > 2) return;
      }
    }
  };

  bus.expectQuiet();
  const candidates = new Set(search.addresses ?? Object.values(CLASSES).map(({ address }) => address));
  for (const way of ways) {
    Object.assign(station, way);
    search.onProgress(search.addresses ? 'Polling' : `Address poll, with ${CHECKSUM_NAMES[way.checksum]}`);
    const answers = search.addresses ? undefined : await attempt(() => survey.addressPoll(false));
    const claimed = (answers?.bytes ?? []).filter((byte): byte is number => byte !== null && byte > HOST).slice(0, 32);
    for (const address of new Set([...claimed, ...candidates]))
      await confirm(address, way, search.addresses ? PATIENT_MS : SLOW_REPLY_MS);
  }
  if (!search.addresses) await sweep('Polling the usual addresses', USUAL_ADDRESSES);
  if (!search.addresses && (search.everyAddress || found.size === 0))
    await sweep(
      'Polling every address',
      range(2, 255).filter((address) => !USUAL_ADDRESSES.includes(address)),
    );

  const missing = search.addresses?.filter((address) => !found.has(address)) ?? [];
  if (found.size === 0 || missing.length > 0) {
    const where = search.addresses
      ? `address ${missing.join(', ')}`
      : 'Address poll, and Simple poll at addresses 2 to 255,';
    throw new NoAnswer(
      diagnose(
        bus.calibration.echo === true,
        garbage,
        `Tried ${where} with ${CHECKSUMS.map((checksum) => CHECKSUM_NAMES[checksum]).join(' and ')}.`,
      ),
    );
  }

  const devices: Found[] = [];
  for (const [address, way] of [...found].sort(([a], [b]) => a - b)) {
    search.onProgress('Reading identities', `address ${address}`);
    Object.assign(station, way, { address });
    station.answers.clear();
    await device.unlock();
    const identity = (await ifPossible(() => survey.identity({ romChecksum: false }))) ?? {};
    devices.push({ address, checksum: way.checksum, encrypted: way.linkCipher !== undefined, identity });
  }
  return devices;
}
