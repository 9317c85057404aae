import {
  type Acceptor,
  type BufferedEvent,
  type CheckContext,
  Header,
  IN_FLIGHT_MS,
  type MasterState,
  type Passage,
  eventsOf,
  given,
  hasPosition,
  hasValueCode,
  ifPossible,
  isBlank,
  isDots,
  isSpaces,
  meaningOf,
  positionsOf,
  range,
  wasTaken,
} from '../../src/check';
import { type Refusal, expectAccepted, expectRefused, feedInhibited, tryRefusal } from './trials';

/** Bytes for header 228 in which every bit but the lowest disagrees with it, and the state that each sets. */
const STRAY_BITS = [
  [0xfe, 'inhibited'],
  [0xff, 'accepting'],
] as const;

const inWords = (positions: readonly number[]): string =>
  positions.length ? `positions ${positions.join(', ')}` : 'none';

/** The programmed positions and their ids. */
export async function programmed(acceptor: Acceptor): Promise<[position: number, id: string][]> {
  const found = [...(await acceptor.ids())].filter(([, id]) => acceptor.table.isProgrammed(id));
  given(found.length > 0, `No position holds a well-formed id; see ${acceptor.kind}.ids.`);
  return found;
}

/** Holds each id to its form, up to the last position that is known to exist. */
export async function auditIds({ audit, advise }: CheckContext, acceptor: Acceptor, last: number): Promise<void> {
  const { table } = acceptor;
  const ids = await table.ids();
  const width = acceptor.kind === 'coin' ? 6 : 7;
  const positions: number[] = [];
  for (const position of range(1, last)) if (!(await table.isTokenSlot(position))) positions.push(position);

  audit('positions that give no id', inWords(positions.filter((position) => !ids.has(position)))).toBe('none');
  for (const [position, id] of [...ids].filter(([at]) => positions.includes(at))) {
    (isSpaces(id) && id.length === width ? advise : audit)(`the id at position ${position}`, id).toSatisfy(
      table.isProgrammed(id) || (isDots(id) && id.length === width),
      'country, value and issue, or dots',
    );
  }
}

export async function expectMaskReadsBack({ observe }: CheckContext, acceptor: Acceptor): Promise<void> {
  const all = range(1, (await acceptor.mask()).length * 8);
  const ids = new Map(await ifPossible(() => programmed(acceptor)));
  const readBack = async (enabled: readonly number[]): Promise<number[]> => {
    await acceptor.enable(enabled);
    const mask = await acceptor.read(Header.RequestInhibitStatus);
    return all.filter((position) => hasPosition(mask, position));
  };
  await ifPossible(() => acceptor.open());
  const [set, stuck] = [await readBack(all), await readBack([])];
  const exists = (position: number): boolean =>
    ids.has(position) || (set.includes(position) && !stuck.includes(position));
  given(all.some(exists), 'No position is known to exist: none has an id, and no bit can be switched.');

  // Between them, these patterns tell every position from every other.
  const patterns = range(0, Math.log2(all.length * 2) - 1).map((bit) =>
    all.filter((position) => ((position - 1) >> bit) & 1),
  );
  for (const enabled of [all, [], ...patterns])
    observe('enabled', inWords((await readBack(enabled)).filter(exists))).toBe(inWords(enabled.filter(exists)));
}

/** Sends a byte with header 228, and reads the state back. Firmware may take a moment to follow. */
export async function masterAfter(
  { device, time }: CheckContext,
  acceptor: Acceptor,
  byte: number,
): Promise<MasterState> {
  const wanted = byte & 1 ? 'accepting' : 'inhibited';
  await acceptor.poll();
  // Whether it takes the plain bytes is the business of the command set.
  await (byte > 1 ? device.ask(Header.ModifyMasterInhibitStatus, [byte]) : acceptor.setMaster(wanted));
  let state: MasterState = wanted;
  await time.until(IN_FLIGHT_MS / 2, async () => (state = await acceptor.master()) === wanted);
  return state;
}

export async function expectMasterReadsBack(context: CheckContext, acceptor: Acceptor): Promise<void> {
  await acceptor.open();
  for (const byte of [0, 1, 0])
    context
      .audit('the master inhibit', await masterAfter(context, acceptor, byte))
      .toBe(byte ? 'accepting' : 'inhibited');
}

export async function expectOnlyBitZero(context: CheckContext, acceptor: Acceptor): Promise<void> {
  await acceptor.open();
  for (const [byte, state] of STRAY_BITS) {
    const readsBack = await ifPossible(
      async () =>
        (await masterAfter(context, acceptor, byte & 1)) === state &&
        (await masterAfter(context, acceptor, ~byte & 1)) !== state,
    );
    if (!readsBack) return expectOnlyBitZeroByFeeding(context, acceptor);
    context.audit(`the master inhibit after the byte ${byte}`, await masterAfter(context, acceptor, byte)).toBe(state);
  }
}

async function expectOnlyBitZeroByFeeding(context: CheckContext, acceptor: Acceptor): Promise<void> {
  const { kind } = acceptor;
  const [[byte]] = STRAY_BITS;
  given(acceptor.canFeed, `The master inhibit does not read back; see ${kind}.master-inhibit.`);
  const refusal = { ...masterRefusal(context, acceptor, byte), what: `a ${kind} after the byte ${byte}` };
  await expectRefused(context, acceptor, refusal, () => requireRefusal(context, acceptor, 'master'));
}

/** For a check that needs an inhibit that works in the plain case. */
export async function requireRefusal(context: CheckContext, acceptor: Acceptor, bar: 'mask' | 'master'): Promise<void> {
  const [refusal, name, owner] =
    bar === 'mask'
      ? [await maskRefusal(context, acceptor), 'inhibit mask', 'inhibit-rejects']
      : [masterRefusal(context, acceptor), 'master inhibit', 'master-inhibit-rejects'];
  await acceptor.open();
  given(!(await tryRefusal(acceptor, refusal)).taken, `The ${name} keeps nothing out; see ${acceptor.kind}.${owner}.`);
}

/**
 * An acceptor must measure a coin to tell it from those that are enabled, so it cannot have kept one that gave no event.
 * A credit that comes once that coin is enabled again, and not at every enabling, is for the inhibited coin.
 */
async function creditOnEnabling(acceptor: Acceptor, passage: Passage, bar: () => Promise<void>): Promise<Passage> {
  const creditsOnEnabling = async (): Promise<BufferedEvent[]> => {
    const reports = acceptor.watch();
    await acceptor.enable();
    await acceptor.pollFor(acceptor.windowMs);
    return acceptor.takings(eventsOf(reports()));
  };
  const events = await creditsOnEnabling();
  if (events.length === 0) return passage;
  await bar();
  await acceptor.poll();
  return (await creditsOnEnabling()).length > 0 ? passage : { ...passage, ending: 'credit', events };
}

/** Inhibits the positions of the money that is fed, and leaves the rest enabled. */
export async function maskRefusal(
  { device, survey }: CheckContext,
  acceptor: Acceptor,
  position = acceptor.position,
): Promise<Refusal & Required<Pick<Refusal, 'resume'>>> {
  const { table } = acceptor;
  const all = range(1, 8 * (await table.maskBytes()));
  const id = (await ifPossible(() => table.ids()))?.get(position) ?? '';
  const hasPositions = acceptor.kind === 'coin' && (await survey.has(Header.RequestCoinPosition));
  let barred = await table.alike(position);
  const bar = (): Promise<void> => acceptor.enable(all.filter((other) => !barred.includes(other)));
  const others = ((await ifPossible(() => programmed(acceptor))) ?? []).filter(([at]) => !barred.includes(at));
  const mustMeasure = acceptor.kind === 'coin' && others.length > 0 && !acceptor.isHandFed(position);
  return {
    what: `an inhibited ${acceptor.kind}`,
    bar: 'mask',
    async trial() {
      await bar();
      const passage = await feedInhibited(acceptor, position);
      if (passage.ending === 'unseen' && mustMeasure && (await acceptor.masterIfKnown()) !== 'inhibited')
        return creditOnEnabling(acceptor, passage, bar);
      const [[code] = []] = acceptor.takings(passage.events);
      if (code === undefined) return passage;
      // It may be other money than was asked for, or stand at a position that its id does not give away.
      const isOwn = barred.includes(code) || (acceptor.kind === 'coin' && hasValueCode(id, code));
      const own = hasPositions ? positionsOf((await device.ask(Header.RequestCoinPosition, [code])).data) : [];
      const more = (isOwn ? own : all).filter((other) => !barred.includes(other));
      barred = [...barred, ...more];
      return more.length > 0 ? { ...passage, ending: 'unclear' } : passage;
    },
    resume: () => acceptor.enable(acceptor.history.needsOneBank ? [position] : barred),
  };
}

export async function expectInhibitRejects(context: CheckContext, acceptor: Acceptor): Promise<void> {
  const refusal = await maskRefusal(context, acceptor);
  if (!(await expectRefused(context, acceptor, refusal)))
    await expectAccepted(context, acceptor, `a ${acceptor.kind} that alone is enabled`, refusal.resume);
  await expectOthersKeptOut(context, acceptor);
}

/** Each position has a bit of its own, so every other feeder that needs no person is tried as well. */
async function expectOthersKeptOut(context: CheckContext, acceptor: Acceptor): Promise<void> {
  const others = context.rig.feeders(acceptor.kind).filter((position) => position !== acceptor.position);
  const untried = others.filter((position) => acceptor.isHandFed(position));
  for (const position of others.filter((other) => !untried.includes(other))) {
    await acceptor.open();
    const { refused, taken } = await tryRefusal(acceptor, await maskRefusal(context, acceptor, position));
    await acceptor.clear();
    // With no event at all, the feeder may be empty.
    const passage = taken ?? refused.find(({ ending }) => ending !== 'unseen');
    if (!passage && !wasTaken(await acceptor.open().then(() => acceptor.feedUntilTaken(position)))) {
      untried.push(position);
      continue;
    }
    const what = `an inhibited ${acceptor.kind} of position ${position}`;
    context.audit(what, acceptor.inWords(passage?.events ?? [])).toSatisfy(!taken, 'no credit');
  }
  await acceptor.clear();
  if (untried.length > 0)
    context.note(`Not shown for ${inWords(untried)}, for want of money from a feeder that needs no person.`);
}

/** `byte` is that of header 228. */
export function masterRefusal({ device }: CheckContext, acceptor: Acceptor, byte = 0): Refusal {
  return {
    what: `a ${acceptor.kind} under master inhibit`,
    bar: 'master',
    async trial() {
      await device.command(Header.ModifyMasterInhibitStatus, [byte]);
      const passage = await feedInhibited(acceptor);
      // A validator may leave the note in its mouth or give it back, and say why.
      const saysWhy = acceptor.kind === 'bill' && passage.events.filter(isBlank).length === 1;
      const isReturned =
        passage.ending === 'rejected' && !passage.events.some((event) => meaningOf('bill', event) === 'rejected');
      return (passage.ending === 'unseen' || isReturned) && saysWhy ? { ...passage, ending: 'inhibited' } : passage;
    },
  };
}

export async function expectMasterRejects(context: CheckContext, acceptor: Acceptor): Promise<void> {
  await expectRefused(context, acceptor, masterRefusal(context, acceptor));
}

/** The trials in which the mask kept money out, for a check of how that is reported. They are made once in a run. */
export async function inhibitedPassages(context: CheckContext, acceptor: Acceptor): Promise<readonly Passage[]> {
  if (!acceptor.history.refusals.has('mask')) {
    const refusal = await maskRefusal(context, acceptor);
    await expectRefused(context, acceptor, refusal, () =>
      given(false, `An inhibited ${acceptor.kind} was taken; see ${acceptor.kind}.inhibit-rejects.`),
    );
  }
  return acceptor.history.refusals.get('mask') ?? [];
}
