import { instructionsFor, moneyOf } from '../../rigs/instructions';
import { feederOf } from '../../src/bench/lines';
import { worthOf } from '../../src/bench/worth';
import type { Device } from '../../src/devices/device';
import { type Bytes, fromText, toText } from '../../src/protocol/bytes';
import { Header } from '../../src/protocol/headers';
import type { Session } from '../../src/runner/session';
import { count } from '../../src/text';
import type { Rehearsal } from './rehearsal';

export type Worth = ReadonlyMap<string, string>;

/** Asks an acceptor what each of the bench's feeders is to be loaded with. */
export async function askWorth({ custody }: Session, device: Device): Promise<Worth> {
  const read = async (header: number, data: Bytes): Promise<Bytes> => {
    const reply = await device.once(header, data);
    return reply.kind === 'data' ? reply.data : [];
  };
  const worth = new Map<string, string>();
  for (const [name, { driver }] of custody.rig.lines) {
    const feeder = feederOf(name);
    if (!feeder || driver === 'simulated') continue;
    const isCoin = feeder.kind === 'coin';
    const id = toText(await read(isCoin ? Header.RequestCoinId : Header.RequestBillId, [feeder.position]));
    const [low = 0, high = 0, places = 0] =
      isCoin || !worthOf(id) ? [] : await read(Header.RequestCountryScalingFactor, fromText(id.slice(0, 2)));
    const factor = low + 256 * high;
    const words = worthOf(id, factor > 0 && places < 10 ? { factor, places } : undefined);
    if (words) worth.set(name, words);
  }
  return worth;
}

const often = (times: number): string => (times === 1 ? 'once' : `about ${times} times`);

/** What a device's part will take, and what has to be loaded or at hand for it. */
export function needsOf(
  { profile, custody }: Session,
  { uses, prompts, coinsPaid }: Rehearsal,
  worth: Worth,
): string[] {
  const byHand = [...custody.rig.lines].filter(([name, { driver }]) => driver === 'operator' && uses.has(name));
  const tools = new Set(byHand.flatMap(([name]) => instructionsFor(name).tool ?? []));
  const feeds = [...uses].filter(([name]) => feederOf(name)).sort(([a], [b]) => a.localeCompare(b));
  const money = feeds.map(([name, times]) =>
    byHand.some(([other]) => other === name)
      ? `Have at hand a ${moneyOf(name, worth.get(name))}. You will feed it ${often(times)}.`
      : `${name} will feed a ${moneyOf(name, worth.get(name))} ${often(times)}.`,
  );
  if (coinsPaid > 0)
    money.push(
      `It will pay about ${count(coinsPaid, 'coin')}. Put more than that in the bowl, and a bucket under the exit.`,
    );
  // A maker's own checks are not rehearsed, and the twin may lack what the device has.
  else if (profile.class === 'hopper' && custody.station.gate.allows('payout'))
    money.push('It may pay a few coins. Put some in the bowl, and a bucket under the exit.');
  return [
    ...(money.length > 0 ? money : [`It needs no ${profile.class === 'bill-validator' ? 'notes' : 'coins'}.`]),
    ...(tools.size > 0 ? [`Have at hand ${new Intl.ListFormat('en-GB').format(tools)}.`] : []),
    ...(prompts > 0
      ? [
          `There will be about ${count(prompts, 'prompt')}. At any of them, type s, r or q before Enter to skip the check, redo it, or stop for now.`,
        ]
      : []),
  ];
}
