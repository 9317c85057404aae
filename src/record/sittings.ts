import type { CheckRecord, RunRecord, Sitting, Verdict } from './schema';
import { isDecided, statusOf } from './verdicts';

function sittingOf(record: RunRecord): Sitting {
  const { tool, startedAt, durationMs, aborted, device, bench, options, coins, leftChanged } = record;
  return { tool, startedAt, durationMs, aborted, address: device.address, bench, options, coins, leftChanged };
}

export const sittingsOf = (record: RunRecord): Sitting[] => record.sittings ?? [sittingOf(record)];

/** The ledger judges only the money of its own sitting, so while it is undecided one of these is run again. */
const MOVE_MONEY: readonly string[] = ['hopper.dispense', 'coin.counter-step', 'bill.inhibit-rejects'];

const isOfLedger = ({ id }: CheckRecord): boolean => id.startsWith('ledger.');

const OUTDATED = 'Another version of cctalk-hil found that it did not apply. This one has yet to be asked.';

/** A record as a later sitting takes it up. What applies to a device is for the version in hand to say. */
export function takenUp(record: RunRecord, version: string): RunRecord {
  // Only the first release kept no ledger.
  if (record.tool.version === version && record.checks.some(isOfLedger)) return record;
  const checks = record.checks.map((check): CheckRecord =>
    check.verdict === 'not-applicable' ? { ...check, verdict: 'skipped', reason: OUTDATED } : check,
  );
  return { ...record, checks };
}

/** The ids of the checks that a later sitting has no need to run. */
export function settledIn({ checks }: RunRecord): Set<string> {
  const isSettled = (check: CheckRecord): boolean => isDecided(check) || check.verdict === 'not-applicable';
  const ledger = checks.filter(isOfLedger);
  const needsMoney = ledger.length === 0 || !ledger.every(isSettled);
  return new Set(checks.filter(isSettled).flatMap(({ id }) => (needsMoney && MOVE_MONEY.includes(id) ? [] : id)));
}

/** Of two verdicts on one check, the weightier stands. So no retry takes a finding away, and no skip a verdict. */
const WEIGHT: Readonly<Record<Verdict, number>> = {
  fail: 5,
  warn: 4,
  pass: 3,
  'not-applicable': 2,
  inconclusive: 1,
  skipped: 0,
  error: 0,
};

type Attempt = NonNullable<CheckRecord['otherSittings']>[number];

function addVerdict(earlier: CheckRecord | undefined, later: CheckRecord): CheckRecord {
  if (!earlier) return later;
  // The first failure is the one that keeps its evidence in view.
  const stands = earlier.verdict === 'fail' || WEIGHT[earlier.verdict] > WEIGHT[later.verdict] ? earlier : later;
  const { sitting = 1, verdict, reason, durationMs } = stands === earlier ? later : earlier;
  const wasRun =
    WEIGHT[verdict] >= WEIGHT.pass || verdict === 'inconclusive' || (verdict === 'error' && durationMs > 0);
  const others: Attempt[] = [...(earlier.otherSittings ?? []), ...(wasRun ? [{ sitting, verdict, reason }] : [])];
  return { ...stands, otherSittings: others.length > 0 ? others.sort((a, b) => a.sitting - b.sitting) : undefined };
}

const union = <T>(...lists: readonly (readonly T[])[]): T[] => [...new Set(lists.flat())];
const ascending = (numbers: number[]): number[] => numbers.sort((a, b) => a - b);

function addHeaders(earlier: RunRecord['headers'], later: RunRecord['headers']): RunRecord['headers'] {
  const exercised = ascending(union(earlier.exercised, later.exercised));
  const times = new Map(earlier.replyTimes.map((row) => [row.header, row]));
  for (const row of later.replyTimes) {
    const old = times.get(row.header) ?? { ...row, count: 0 };
    times.set(row.header, {
      header: row.header,
      count: old.count + row.count,
      minMs: Math.min(old.minMs, row.minMs),
      // Medians do not add up, so the one with more replies behind it is kept.
      medianMs: (old.count > row.count ? old : row).medianMs,
      maxMs: Math.max(old.maxMs, row.maxMs),
    });
  }
  return {
    exercised,
    unexercised: later.unexercised.filter((header) => !exercised.includes(header)),
    replyTimes: [...times.values()].sort((a, b) => b.header - a.header),
  };
}

/** Any sitting that ends in order has stopped and disabled a hopper, and released the rig's lines. */
const isPutBack = (what: string, { notes, aborted }: RunRecord): boolean =>
  notes.some((note) => note.startsWith('Put back ') && note.includes(what)) ||
  (!aborted && / may still be /.test(what));

const SIDE_EFFECTS = 'Of the commands that were sent, ';

/** Each sitting lists the side effects of its own commands, and most of them are the same. */
function withOneOfSideEffects(notes: readonly string[]): string[] {
  const lists = notes.filter((note) => note.startsWith(SIDE_EFFECTS));
  const effects = union(...lists.map((note) => note.slice(SIDE_EFFECTS.length, -1).split('; ')));
  return union(notes.map((note) => (lists.includes(note) ? `${SIDE_EFFECTS}${effects.join('; ')}.` : note)));
}

const unmatched = (sitting: number): string =>
  `The fingerprint was first taken in sitting ${sitting}. Only its identity shows that the device was the same before that.`;

/** One record from an earlier one and a further sitting, which was not asked to run the checks that are `leftOut`. */
export function addSitting(earlier: RunRecord, later: RunRecord, leftOut: ReadonlySet<string>): RunRecord {
  const sittings = [...sittingsOf(earlier), sittingOf(later)];
  const results = new Map<string, CheckRecord>(earlier.checks.map((check) => [check.id, { sitting: 1, ...check }]));
  for (const check of later.checks) {
    const hasRun = isDecided(check) || check.verdict === 'inconclusive';
    const fillsGap = check.verdict === 'not-applicable' && results.get(check.id)?.verdict === 'skipped';
    if (leftOut.has(check.id) && results.has(check.id) && !hasRun && !fillsGap) continue;
    results.set(check.id, addVerdict(results.get(check.id), { ...check, sitting: sittings.length }));
  }
  const checks = [...results.values()];
  const status = statusOf(checks);
  const total = (of: (sitting: Sitting) => number | undefined): number =>
    sittings.reduce((sum, sitting) => sum + (of(sitting) ?? 0), 0);
  return {
    ...later,
    status: later.aborted && status === 'conformant' ? 'incomplete' : status,
    simulated: earlier.simulated || later.simulated,
    startedAt: earlier.startedAt,
    durationMs: total(({ durationMs }) => durationMs),
    device: { ...later.device, identity: { ...later.device.identity, ...earlier.device.identity } },
    fingerprint: earlier.fingerprint ?? later.fingerprint,
    retries: earlier.retries + later.retries,
    coins: {
      requested: total(({ coins }) => coins.requested),
      paid: total(({ coins }) => coins.paid),
      // A count that left out some sitting's coins would not tally with the other two.
      seen: sittings.every(({ coins }) => coins.seen !== undefined || coins.requested === 0)
        ? sittings.find(({ coins }) => coins.seen !== undefined) && total(({ coins }) => coins.seen)
        : undefined,
    },
    headers: addHeaders(earlier.headers, later.headers),
    leftChanged: union(
      earlier.leftChanged.filter((what) => !isPutBack(what, later)),
      later.leftChanged,
    ),
    notes: withOneOfSideEffects(
      union(earlier.notes, later.notes, !earlier.fingerprint && later.fingerprint ? [unmatched(sittings.length)] : []),
    ),
    checks,
    sittings,
  };
}
