import { NoAnswer, connect } from '../../src/devices/connect';
import { locate, obstacleTo } from '../../src/devices/diagnosis';
import { type Found, describeFound } from '../../src/devices/search/found';
import type { Aim } from '../../src/devices/search/search';
import { InputError } from '../../src/errors';
import { shippedIds } from '../../src/input/shipped';
import { loadProfile } from '../../src/profile/load';
import { matchesText } from '../../src/profile/query';
import type { Profile } from '../../src/profile/schema';
import { classOfCategory, harmlessReads } from '../../src/protocol/classes';
import { BAUD } from '../../src/protocol/frame';
import type { DeviceClass } from '../../src/protocol/headers';
import { CoinCap } from '../../src/safety/purse';
import type { Drivers } from '../../src/devices/drivers';
import type { Station } from '../../src/link/station';
import { Custody, type CustodyOptions } from '../../src/safety/custody';
import { visit } from '../../src/safety/visit';
import { quoted } from '../../src/text';
import { type BenchPlan, type Site, type SiteOptions, openBench } from './site';
import { guardWaysOut, soundAlarms } from './ways-out';
import { say } from './print';

/** Opens a port for a command that writes no record. */
export async function onPort<T>(plan: BenchPlan, work: (site: Site) => Promise<T>): Promise<T> {
  const site = await openBench(plan);
  guardWaysOut(site.brake);
  try {
    site.brake.signal.throwIfAborted();
    return await work(site);
  } finally {
    await site.close();
  }
}

/** The options that take a next command to the same devices. */
export const portWords = ({ cipher }: SiteOptions, plan: BenchPlan, baud = plan.baud): string[] => [
  ...['--port', plan.port],
  ...(baud === BAUD ? [] : ['--baud', String(baud)]),
  ...(cipher === undefined ? [] : ['--cipher', cipher]),
];

/** Talks to one device outside a run. By default the guard allows no hazard. */
export function talkTo<T>(
  { bus, brake, cipher, pin }: Site,
  profile: Profile,
  work: (drivers: Drivers, station: Station) => Promise<T>,
  options: Partial<CustodyOptions> = {},
): Promise<T> {
  const custody = new Custody(bus, profile, {
    permissions: { allow: [], cap: new CoinCap(0) },
    cipher,
    pin,
    ...options,
  });
  soundAlarms(custody);
  return visit(custody, brake, (drivers) => work(drivers, custody.station));
}

/** Searches a bus. Throws, with the diagnosis, if there is no device or one that was asked for is missing. */
export const searchBus = (site: Site, aim: Aim): Promise<Found[]> =>
  talkTo(site, loadProfile('generic-coin-acceptor'), (drivers, station) => locate(drivers, station, site.bus, aim));

export const obstacleOn = ({ cipher = {}, pin }: Site, found: Found): string | undefined =>
  obstacleTo(found, { cipher, pin });

/** The devices that can be talked to: those at some addresses, or else all. One that is passed over is named. */
export async function findDevices(site: Site, addresses: readonly number[]): Promise<Found[]> {
  const all = await searchBus(site, addresses.length > 0 ? { addresses } : {});
  const obstacles = all.flatMap((found) => obstacleOn(site, found) ?? []);
  if (obstacles.length === all.length || (obstacles.length > 0 && addresses.length > 0))
    throw new NoAnswer(obstacles.join(' '));
  for (const obstacle of obstacles) say(`Passed over: ${obstacle}`);
  return all.filter((found) => !obstacleOn(site, found));
}

/** The class that a device's category names. `remedy` says how the user can give it. */
export function classOf({ address, identity: { category } }: Found, remedy: string): DeviceClass {
  const deviceClass = classOfCategory(category ?? '');
  if (deviceClass) return deviceClass;
  const calls = category === undefined ? 'does not give its category' : `calls itself ${quoted(category)}`;
  throw new InputError(`The device at address ${address} ${calls}. Name its class with ${remedy}.`);
}

export function genericProfileOf({ address, checksum, encrypted }: Found, deviceClass: DeviceClass): Profile {
  const generic = loadProfile(`generic-${deviceClass}`);
  return { ...generic, address, checksum, link: encrypted ? { encrypted } : generic.link };
}

/** The shipped profile that fits a device best, or else the generic one of its class. */
export async function matchProfile(site: Site, found: Found): Promise<Profile> {
  const generic = genericProfileOf(
    found,
    classOf(found, '--profile generic-coin-acceptor, generic-bill-validator or generic-hopper'),
  );
  const named = shippedIds('profile')
    .map(loadProfile)
    .filter(
      ({ class: deviceClass, identity }) =>
        deviceClass === generic.class &&
        (['manufacturer', 'product'] as const).every((field) =>
          matchesText(identity[field] ?? [], found.identity[field] ?? ''),
        ),
    );
  // Variants of one product differ in their headers. Of those that no harmless read tells apart, the plainest is taken.
  const telling = harmlessReads(generic.class).filter(
    (header) => new Set(named.map(({ headers }) => headers?.includes(header))).size > 1,
  );
  const answered =
    telling.length === 0
      ? []
      : await talkTo(site, generic, async ({ device, survey }, station) => {
          await connect(device, station, site.bus);
          return survey.glance(telling);
        });
  const misfit = ({ headers = [] }: Profile): number =>
    telling.filter((header) => headers.includes(header) !== answered.includes(header)).length;
  const [best] = named.sort((a, b) => misfit(a) - misfit(b) || a.id.length - b.id.length);
  return best
    ? { ...best, address: generic.address, checksum: generic.checksum, link: { ...best.link, ...generic.link } }
    : generic;
}

/** The profiles of the devices on a bus, for a command that was given none. Says which it picked. */
export async function detectProfiles(site: Site, addresses: readonly number[]): Promise<Profile[]> {
  const all = await findDevices(site, addresses);
  const known = all.filter(({ identity }) => classOfCategory(identity.category ?? ''));
  const profiles: Profile[] = [];
  for (const found of known.length > 0 ? known : all) {
    const profile = await matchProfile(site, found);
    say(`Found ${describeFound(found)}. Using the profile ${profile.id}.`);
    profiles.push(profile);
  }
  return profiles;
}

export function onlyOne<T extends { address: number }>(devices: readonly T[]): T {
  const [first] = devices;
  if (first && devices.length === 1) return first;
  throw new InputError(
    `There are devices at addresses ${devices.map(({ address }) => address).join(', ')}. Choose one with --address.`,
  );
}
