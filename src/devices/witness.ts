import { inconclusive, isUndecided } from '../errors';
import { type Bytes, byteAt, filled, sameBytes } from '../protocol/bytes';
import type { Message } from '../protocol/envelope';
import { Header } from '../protocol/headers';
import { ENABLE_CODE, Flag, hasFlag } from '../protocol/hopper';
import type { Device } from './device';

/** A harmless setting whose state can be read back. */
export interface Setting {
  readonly name: string;
  readonly on: Message;
  readonly off: Message;
  isOn(): Promise<boolean>;
}

/** Shows whether a device has restarted: a mark in its volatile memory that a reset is known to wipe. */
export interface Witness {
  readonly name: string;
  arm(): Promise<void>;
  hasRestarted(): Promise<boolean>;
}

/** The hopper's enable, or the inhibit bit of the first coin or note. */
export async function settingOf(device: Device): Promise<Setting> {
  if (device.profile.class === 'hopper') {
    return {
      name: 'hopper enabled',
      on: { header: Header.EnableHopper, data: [ENABLE_CODE] },
      off: { header: Header.EnableHopper, data: [0] },
      isOn: async () => !hasFlag(await device.read(Header.TestHopper), Flag.PayoutDisabled),
    };
  }
  const mask = (): Promise<Bytes> => device.read(Header.RequestInhibitStatus);
  const { length } = await mask();
  return {
    name: 'position 1 enabled',
    on: { header: Header.ModifyInhibitStatus, data: [1, ...filled(length - 1, 0)] },
    off: { header: Header.ModifyInhibitStatus, data: filled(length, 0) },
    isOn: async () => (byteAt(await mask(), 0) & 1) === 1,
  };
}

export const apply = (device: Device, { header, data }: Message): Promise<void> => device.command(header, data);

async function* candidates(device: Device): AsyncGenerator<Witness> {
  const setting = await settingOf(device);
  for (const on of device.profile.class === 'hopper' ? [true] : [true, false]) {
    yield {
      name: setting.name,
      arm: () => apply(device, on ? setting.on : setting.off),
      hasRestarted: async () => (await setting.isOn()) !== on,
    };
  }
  const counters = (): Promise<Bytes> => device.read(Header.RequestCommsStatusVariables);

  yield {
    name: 'count of bad checksums',
    arm: async () => void (await device.inject(device.damagedFrame(Header.SimplePoll))),
    hasRestarted: async () => sameBytes((await counters()).slice(2), [0]),
  };
}

/** Finds a witness, by resetting the device until one is seen to be wiped. It comes back armed. */
export async function findWitness(device: Device): Promise<Witness> {
  try {
    for await (const witness of candidates(device)) {
      await witness.arm();
      if (await witness.hasRestarted()) continue;
      await device.reset();
      if (!(await witness.hasRestarted())) continue;
      await witness.arm();
      return witness;
    }
  } catch (error) {
    if (!isUndecided(error)) throw error;
  }
  throw inconclusive('No setting was found that a reset wipes, so a restart cannot be seen.');
}
