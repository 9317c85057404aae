import { simulatedSite } from '../../bin/wiring/simulated-site';
import { InputError } from '../../src/errors';
import { shippedIds } from '../../src/input/shipped';
import { loadProfile } from '../../src/profile/load';
import type { Profile } from '../../src/profile/schema';
import type { DeviceClass } from '../../src/protocol/headers';
import { FAULTS, type Fault } from '../../src/simulator/faults';
import { ODDITIES } from '../../src/simulator/oddities';
import { Random } from '../../src/simulator/random';
import { TRAITS } from '../../src/simulator/traits';

/** A device, a bench and an operator. All but the profile are the options of a simulation. */
export interface Case {
  readonly profile: string;
  readonly seed: number;
  readonly oddities: readonly string[];
  readonly traits: Readonly<Record<string, number>>;
  readonly faults: readonly string[];
}

const PROFILES = new Map(shippedIds('profile').map((id) => [id, loadProfile(id)]));

export const faultsOf = ({ faults }: Case): Fault[] => faults.flatMap((id) => FAULTS.filter((one) => one.id === id));

export function profileOf(drawn: Case): Profile {
  const shipped = PROFILES.get(drawn.profile) ?? loadProfile(drawn.profile);
  return faultsOf(drawn).reduce(
    (profile, { declares }) => ({ ...profile, bill: { ...profile.bill, ...declares?.bill } }),
    shipped,
  );
}

/** Whether each trait and fault of a case finds what it alters. */
export function canBeBuilt(drawn: Case): boolean {
  try {
    simulatedSite([profileOf(drawn)], drawn);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** Whether a fault still finds what it alters once another has been planted, which may have taken that away. */
export function fitsBeside(fault: Fault, other: Fault, sound: Case): boolean {
  const drawn = { ...sound, faults: [other.id] };
  return simulatedSite([profileOf(drawn)], drawn).simulation.twins.some(fault.fits);
}

/** All the choices of one seed. */
export class Lottery {
  readonly #random: Random;

  constructor(
    private readonly deviceClass: DeviceClass,
    private readonly seed: number,
  ) {
    this.#random = new Random(seed);
    // Neighbouring seeds begin alike.
    this.#random.bytes(8);
  }

  pick<T>(choices: readonly T[]): T | undefined {
    return choices[this.#random.between(0, choices.length - 1)];
  }

  /** The twins of real devices have findings of their own, so a legal device is built on a generic one. */
  genericProfile(): string {
    const generic = [...PROFILES.values()].filter(({ id }) => id.startsWith('generic-'));
    return this.pick(generic.filter((profile) => profile.class === this.deviceClass))?.id ?? '';
  }

  /** The profile to show a fault on: a maker's where it needs that maker's promises, or else a generic one. */
  profileFor({ profile }: Fault): string {
    const isOwn = PROFILES.get(profile)?.class === this.deviceClass;
    return isOwn && (!profile.startsWith('generic-') || this.#chance(50)) ? profile : this.genericProfile();
  }

  /** Some seeds draw few variations and some many. One value in four is the harshest of its range. */
  device(profile: string): Case {
    const percent = this.#random.between(10, 60);
    const meant = ODDITIES.filter(({ id, profiles }) => id !== 'combo' && profiles.some((one) => one === profile));
    const oddities = meant.filter(() => this.#chance(percent / 2)).map(({ id }) => id);
    const plain = { profile, seed: this.seed, oddities, traits: {}, faults: [] };
    const [twin] = simulatedSite([profileOf(plain)], plain).simulation.twins;
    const traits = TRAITS.filter(({ fits }) => twin && fits(twin) && this.#chance(percent)).map(
      ({ id, range }) =>
        [id, this.#chance(25) ? range[1] : this.#random.between(Math.min(...range), Math.max(...range))] as const,
    );
    return { ...plain, traits: Object.fromEntries(traits) };
  }

  #chance(percent: number): boolean {
    return this.#random.between(0, 99) < percent;
  }
}
