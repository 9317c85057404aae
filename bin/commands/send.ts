import { NoAnswer, connect } from '../../src/devices/connect';
import type { Device } from '../../src/devices/device';
import { diagnose } from '../../src/devices/diagnosis';
import { describeFound } from '../../src/devices/search/found';
import { type Way, waysOf } from '../../src/devices/search/ways';
import { ADDRESS_WINDOW_MS } from '../../src/devices/address-survey';
import { BenchError, InputError, isUndecided } from '../../src/errors';
import { Guard, type Permissions } from '../../src/safety/guard';
import { CoinCap } from '../../src/safety/purse';
import { Runaway } from '../../src/safety/visit';
import { type Reply, showReply, succeeded } from '../../src/link/reply';
import type { Station } from '../../src/link/station';
import type { TraceEntry } from '../../src/link/trace';
import { effectOf } from '../../src/profile/effect';
import { loadProfile } from '../../src/profile/load';
import type { Profile } from '../../src/profile/schema';
import { fromHex, hex } from '../../src/protocol/bytes';
import { classOfCategory, probeData } from '../../src/protocol/classes';
import type { Message } from '../../src/protocol/envelope';
import { explainRequest } from '../../src/protocol/explain';
import { BROADCAST } from '../../src/protocol/frame';
import { COMMANDS, Header, fits, lengthsInWords } from '../../src/protocol/headers';
import { Exit } from '../../src/record/verdicts';
import { printable } from '../../src/text';
import { addressesOf, hazardsOf, headerOf, maxCoinsOf, profilesOf, wholeNumber } from '../wiring/arguments';
import type { StartOptions } from '../wiring/start';
import { genericProfileOf, matchProfile, obstacleOn, onPort, onlyOne, searchBus, talkTo } from '../wiring/probing';
import { type Site, planBench } from '../wiring/site';
import { say } from '../wiring/print';

/** Asks a guard of its own, so that a command is refused before the port is even opened. */
function requireAllowed(profile: Profile, message: Message, permissions: () => Permissions): void {
  try {
    new Guard(profile, permissions(), false).admit(message, profile.address, profile.address);
  } catch (error) {
    throw isUndecided(error) ? new InputError(error.message) : error;
  }
}

const isBare = (header: number): boolean => header === Header.AddressPoll || header === Header.AddressClash;

/** For a device whose class is not known: the guard is at its strictest with a hopper. */
const anyDeviceAt = (address: number): Profile => ({ ...loadProfile('generic-hopper'), address });

/** Where to send. If a search finds nothing, a read is still tried at the usual address of each class that has it. */
async function targetsOf(
  site: Site,
  given: readonly Profile[],
  addresses: readonly number[],
  message: Message,
): Promise<{ profiles: Profile[]; diagnosis?: NoAnswer }> {
  if (given.length > 0) return { profiles: [onlyOne(given)] };
  const named = addresses.length > 0 ? onlyOne(addresses.map(anyDeviceAt)) : undefined;
  try {
    const found = onlyOne(await searchBus(site, named ? { addresses, nowhereElse: true } : {}));
    if (found.baud ?? found.barrier === 'clash') throw new BenchError(obstacleOn(site, found));
    const isKnown = !found.barrier && classOfCategory(found.identity.category ?? '');
    const profile = isKnown ? await matchProfile(site, found) : genericProfileOf(found, 'hopper');
    say(`Found ${describeFound(found)}.${isKnown ? ` Using the profile ${profile.id}.` : ''}`);
    return { profiles: [profile] };
  } catch (error) {
    if (!(error instanceof NoAnswer)) throw error;
    if (named) return { profiles: [named] };
    const classes = effectOf(anyDeviceAt(0), message) === 'read' ? COMMANDS.get(message.header)?.classes : [];
    return { profiles: (classes ?? []).map((name) => loadProfile(`generic-${name}`)), diagnosis: error };
  }
}

/** Says whether the device answers a poll. */
async function reach(device: Device, station: Station, { bus }: Site): Promise<boolean> {
  try {
    await connect(device, station, bus);
  } catch (error) {
    if (error instanceof NoAnswer) return false;
    throw error;
  }
  await device.unlock();
  return true;
}

/** Where no poll has shown how to frame it, a read is tried in each way. Anything else is sent once. */
function waysFor(message: Message, station: Station, isThere: boolean): Way[] {
  // This one is answered in clear whatever the link uses (Part 2 §3.141).
  const inClear = message.header === Header.RequestEncryptionSupport;
  const ways = isThere
    ? [station]
    : waysOf(station).filter(({ linkCipher }, _, [first]) => !inClear || linkCipher === first?.linkCipher);
  return ways
    .slice(0, effectOf(station.profile, message) === 'read' ? undefined : 1)
    .map(({ checksum, linkCipher }) => ({ checksum, linkCipher: inClear ? undefined : linkCipher }));
}

function transmit(device: Device, { header, data }: Message): Promise<Reply> {
  const to = header === Header.AddressPoll ? BROADCAST : undefined;
  return device.once(header, data, isBare(header) ? { to, waitMs: ADDRESS_WINDOW_MS, listenOn: true } : {});
}

function show({ header, data }: Message, sent: string, reply: Reply): void {
  const received =
    isBare(header) && reply.kind === 'garbled'
      ? `address ${reply.bytes.join(', ')}  [${hex(reply.bytes)}]`
      : showReply(reply);
  const lines = [`sent      ${explainRequest(header, fromHex(sent).slice(4, -1))}  [${sent}]`, `received  ${received}`];
  const request = COMMANDS.get(header)?.request;
  if (request && !succeeded(reply) && !fits(data.length, request)) {
    const fixed = header === Header.RequestEncryptionSupport ? `: ${probeData(header).join(' ')}` : '';
    lines.push(`note      This command takes ${lengthsInWords(request)}${fixed}.`);
  }
  say(...lines);
}

export async function send(command: string, bytes: readonly string[], options: StartOptions): Promise<number> {
  const header = headerOf(command);
  const data = bytes
    .flatMap((word) => word.split(/[\s,]+/))
    .filter(Boolean)
    .map((word, i) => wholeNumber(`Data byte ${i + 1}`, word, 0, 255));
  if (data.length > 255) throw new InputError(`A frame holds at most 255 data bytes, and this has ${data.length}.`);
  const permissions = (): Permissions => ({
    allow: hazardsOf(options.allow),
    cap: new CoinCap(maxCoinsOf(options.maxCoins)),
  });
  const given = profilesOf(options);
  const plan = planBench(options);
  const message = { header, data };
  requireAllowed(given.length > 0 ? onlyOne(given) : loadProfile('generic-hopper'), message, permissions);

  return onPort(plan, async (site) => {
    const { profiles, diagnosis } = await targetsOf(site, given, addressesOf(options.address), message);
    for (const profile of profiles) {
      let sent = '';
      const trace = {
        add: (entry: TraceEntry) => void (entry.kind === 'tx' && (sent = entry.bytes)),
        flush: () => undefined,
      };
      const exitCode = await talkTo(
        site,
        profile,
        async (drivers, station) => {
          const isThere = !diagnosis && (await reach(drivers.device, station, site));
          for (const way of waysFor(message, station, isThere)) {
            Object.assign(station, way);
            const reply = await transmit(drivers.device, message);
            show(message, sent, reply);
            if (succeeded(reply) || (isBare(header) && reply.heard > 0)) return Exit.Ok;
            if (reply.frame) return Exit.Failed;
          }
          if (diagnosis) return undefined;
          if (!isThere) await diagnose(drivers, station, site.bus);
          return Exit.Failed;
        },
        { permissions: permissions(), trace },
      ).catch((error: unknown) => {
        if (!(error instanceof Runaway)) throw error;
        process.stderr.write(`${printable(error.message)}\n`);
        return Exit.Failed;
      });
      if (exitCode !== undefined) return exitCode;
    }
    throw diagnosis ?? new NoAnswer('Nothing answered.');
  });
}
