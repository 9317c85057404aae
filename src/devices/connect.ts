import { BenchLost } from '../errors';
import { type Bus, EchoError } from '../link/bus';
import type { Reply } from '../link/reply';
import type { Station } from '../link/station';
import { hex, sameBytes } from '../protocol/bytes';
import { CHECKSUMS, type Checksum } from '../protocol/frame';
import { Header } from '../protocol/headers';
import { type Device, PATIENT_MS, isSignOfLife } from './device';

const CALIBRATION_POLLS = 17;

export const CHECKSUM_NAMES: Readonly<Record<Checksum, string>> = { simple: 'the 8-bit checksum', crc16: 'CRC-16' };

/** What was heard on a bus where nothing answered, and what to check. */
export function diagnose(echo: boolean, garbage: string | undefined, tried: string): string {
  if (garbage) {
    return `Garbage on the bus: bytes came back (${garbage}), but no ccTalk reply. ${tried} Check the baud rate (9600), the wiring, that no two devices share an address, and that this is not the Arduino's port. A device with link encryption needs --cipher.`;
  }
  if (echo) {
    return `Echo only: the adaptor hears itself, but no device answered. ${tried} Check the device's power, its data line and its address ("cctalk-hil scan" finds it). A device with link encryption stays mute without --cipher.`;
  }
  return `Silent bus: nothing came back, not even an echo. ${tried} Check that this is the right port, and that the adaptor has power and its data line. If the adaptor is one that never echoes, check the device's power and address, and whether it uses link encryption.`;
}

/** No device answered. */
export class NoAnswer extends BenchLost {}

/** Polls at uneven intervals, so that the samples fall all over an adaptor's batching period. */
async function calibrate(device: Device, bus: Bus): Promise<void> {
  for (let poll = 0; poll < CALIBRATION_POLLS; poll++) {
    await device.time.pause((poll * 7) % 17);
    await device.once(Header.SimplePoll);
  }
  bus.calibration.fix();
}

/** The checksums and link ciphers that a device may be using, as far as its profile leaves them open. */
export function waysOf({ profile, cipher }: Station): Pick<Station, 'checksum' | 'linkCipher'>[] {
  const checksums = profile.checksum === 'auto' ? CHECKSUMS : [profile.checksum];
  const { encrypted } = profile.link;
  const ciphers = new Set([encrypted ? cipher.link : undefined, encrypted === false ? undefined : cipher.link]);
  return [...ciphers].flatMap((linkCipher) => checksums.map((checksum) => ({ checksum, linkCipher })));
}

/** Finds whether the port echoes and which checksum the device uses, and calibrates on the exchange. */
export async function connect(device: Device, station: Station, bus: Bus): Promise<void> {
  const ways = waysOf(station);
  const damaged: Reply[] = [];
  let garbage: string | undefined;
  const strays = bus.strayCount;

  bus.attend(station);
  bus.expectQuiet();
  // The later rounds outlast the deaf period of an address poll that a crashed host may have left running.
  for (const waitMs of [200, PATIENT_MS, PATIENT_MS]) {
    for (const way of ways) {
      Object.assign(station, way);
      const reply = await device.once(Header.SimplePoll, [], { waitMs }).catch((error: unknown) => {
        if (!(error instanceof EchoError)) throw error;
        garbage = 'a wrong echo';
      });
      if (!reply) continue;
      // A device that damages every reply in the same way is there, and link.poll will say what is wrong with it.
      const repeated =
        isSignOfLife(reply) && damaged.some((earlier) => sameBytes(earlier.bytes as number[], reply.bytes as number[]));
      if (reply.frame || repeated) {
        bus.calibration.echo ??= false;
        return calibrate(device, bus);
      }
      if (reply.heard) {
        damaged.push(reply);
        garbage = hex(reply.bytes.slice(0, 12));
      }
    }
  }
  if (bus.strayCount > strays + 4) garbage ??= 'unasked';
  const tried = `Tried address ${station.address} with ${[...new Set(ways.map(({ checksum }) => CHECKSUM_NAMES[checksum]))].join(' and ')}.`;
  throw new NoAnswer(diagnose(bus.calibration.echo === true, garbage, tried));
}
