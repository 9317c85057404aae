import { shippedChecks } from '../../bin/wiring/catalogue';
import { dryRun } from '../../bin/wiring/dry-run';
import { simulatedSite } from '../../bin/wiring/simulated-site';
import type { Check } from '../../src/check/check';
import type { DeviceClass } from '../../src/protocol/headers';
import type { CheckRecord, Verdict } from '../../src/record/schema';
import { isDecided } from '../../src/record/verdicts';
import { FAULTS, type Fault } from '../../src/simulator/faults';
import { type Case, Lottery, canBeBuilt, fitsBeside, profileOf } from './draw';

export const PARTS = ['legal', 'one', 'two'] as const;
export type Part = (typeof PARTS)[number];

/** A verdict that is not the one wanted. */
export interface Miss {
  readonly drawn: Case;
  readonly check: string;
  readonly verdict: Verdict;
  readonly reason: string;
  /** The checks that were run. */
  readonly among: readonly Check[];
}

/** What one seed adds to the figures. */
export interface Score {
  /** A legal device has a `fail` or an `error`, or the check of the last fault planted passed. */
  readonly wrong: boolean;
  /** Required checks decided, or 1 if every planted fault was reported. */
  readonly right: number;
  readonly outOf: number;
  readonly misses: readonly Miss[];
}

/** With faults, one seed in this many has a whole run. The others run only the checks that should catch them. */
const WHOLE_RUN_EVERY = 10;
/** The counter wraps are slow to simulate. A legal device has them on one seed in this many. */
const WRAP_EVERY = 5;
const MAX_DRAWS = 40;

export async function verdictsOn(drawn: Case, checks: readonly Check[]): Promise<CheckRecord[]> {
  const profile = profileOf(drawn);
  const [record] = await dryRun(simulatedSite([profile], drawn), [profile], checks, {
    fingerprints: checks.length > shippedChecks().length / 2,
  });
  return record?.checks ?? [];
}

const lacksLine = ({ verdict, reason }: CheckRecord): boolean =>
  verdict === 'skipped' && /\b(lines?|sensor|operator)\b/.test(reason);

const missOf =
  (drawn: Case, among: readonly Check[]) =>
  ({ id, verdict, reason }: CheckRecord): Miss => ({ drawn, among, check: id, verdict, reason });

async function tryLegal(lottery: Lottery, only: readonly Check[]): Promise<Score> {
  const drawn = lottery.device(lottery.genericProfile());
  const checks = drawn.seed % WRAP_EVERY === 1 ? only : only.filter(({ id }) => !id.endsWith('.counter-wrap'));
  const results = (await verdictsOn(drawn, checks)).filter(
    (result) => result.verdict !== 'not-applicable' && !lacksLine(result),
  );
  const required = results.filter(({ level }) => level === 'required');
  return {
    wrong: results.some(({ verdict }) => verdict === 'fail' || verdict === 'error'),
    right: required.filter(isDecided).length,
    outOf: required.length,
    misses: results.filter(({ verdict }) => verdict !== 'pass').map(missOf(drawn, checks)),
  };
}

function checksOf(ids: readonly string[]): Check[] {
  const faults = FAULTS.filter(({ breaks }) => breaks.some((id) => ids.includes(id)));
  const all = [...ids, ...faults.flatMap(({ provokedBy = [] }) => provokedBy)];
  return shippedChecks().filter(({ id }) => all.includes(id));
}

/** The checks that can show a fault on a drawn device: they apply, the bench has their lines, and they find nothing yet. */
async function witnessesOf(fault: Fault, sound: Case): Promise<string[]> {
  const faulty = { ...sound, faults: [fault.id] };
  if (!canBeBuilt(faulty)) return [];
  const profile = profileOf(faulty);
  const [record] = await dryRun(simulatedSite([profile], sound), [profile], checksOf(fault.breaks));
  return (record?.checks ?? [])
    .filter(({ id, verdict }) => fault.breaks.includes(id) && (verdict === 'pass' || verdict === 'inconclusive'))
    .map(({ id }) => id);
}

/** Draws a device and faults that fit it, with the checks that should catch each. */
async function plant(
  lottery: Lottery,
  count: number,
  wanted: readonly Fault[],
): Promise<[Case, string[][]] | undefined> {
  for (let draws = 0; draws < MAX_DRAWS; draws++) {
    const last = lottery.pick(wanted);
    if (!last) return undefined;
    const sound = lottery.device(lottery.profileFor(last));
    const own = await witnessesOf(last, sound);
    if (own.length === 0) continue;
    if (count === 1) return [{ ...sound, faults: [last.id] }, [own]];

    // Two faults against one rule are one finding, and may undo each other.
    const others = FAULTS.filter(({ breaks }) => !breaks.some((id) => last.breaks.includes(id)));
    for (let tries = 0; tries < MAX_DRAWS; tries++) {
      const first = lottery.pick(others);
      const theirs = first ? await witnessesOf(first, sound) : [];
      if (first && theirs.length > 0 && fitsBeside(last, first, sound) && fitsBeside(first, last, sound))
        return [{ ...sound, faults: [first.id, last.id] }, [theirs, own]];
    }
  }
  return undefined;
}

async function tryFaults(lottery: Lottery, count: number, only: readonly Check[]): Promise<Score> {
  const wanted = FAULTS.filter(({ breaks }) => only.some(({ id }) => breaks.includes(id)));
  const [drawn, witnesses] = (await plant(lottery, count, wanted)) ?? [];
  if (!drawn || !witnesses) return { wrong: false, right: 0, outOf: 0, misses: [] };
  const checks = drawn.seed % WHOLE_RUN_EVERY === 0 ? shippedChecks() : checksOf(witnesses.flat());
  const results = await verdictsOn(drawn, checks);
  const byFault = witnesses.map((ids) => results.filter(({ id }) => ids.includes(id)));
  const unreported = byFault.filter((own) => !own.some(({ verdict }) => verdict === 'fail' || verdict === 'warn'));
  // Some checks find that they need a line only once they meet the fault.
  if (
    unreported.length > 0 &&
    unreported.every((own) => own.every(lacksLine)) &&
    !byFault.flat().some(({ verdict }) => verdict === 'pass')
  )
    return { wrong: false, right: 0, outOf: 0, misses: [] };
  const passed = byFault.at(-1)?.filter(({ verdict }) => verdict === 'pass') ?? [];
  return {
    wrong: passed.length > 0,
    right: Number(unreported.length === 0),
    outOf: 1,
    misses: [...new Set([...passed, ...unreported.flat()])].map(missOf(drawn, checks)),
  };
}

/** Tries one seed. `only` narrows a legal run to those checks, and the last fault to one that they catch. */
export function trySeed(part: Part, deviceClass: DeviceClass, seed: number, only: readonly Check[]): Promise<Score> {
  const lottery = new Lottery(deviceClass, seed);
  return part === 'legal' ? tryLegal(lottery, only) : tryFaults(lottery, part === 'one' ? 1 : 2, only);
}
