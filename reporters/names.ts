import { CLASSES } from '../src/protocol/classes';
import type { CheckRecord, Identity, RunRecord, Status, Waiver } from '../src/record/schema';
import { sittingsOf } from '../src/record/sittings';
import { gapsIn, isDecided, statusOf, tally } from '../src/record/verdicts';
import { count } from '../src/text';
import type { RuleVerdict } from './rules';

/** The words for a device, a waiver and a group of checks, which every report shares. */

export const IDENTITY_LABELS: Readonly<Record<keyof Identity, string>> = {
  manufacturer: 'Manufacturer',
  category: 'Category',
  product: 'Product',
  build: 'Build',
  software: 'Firmware',
  romChecksum: 'ROM checksum',
  serialNumber: 'Serial number',
  commsRevision: 'Comms revision',
};

export const IDENTITY_KEYS = Object.keys(IDENTITY_LABELS) as (keyof Identity)[];

/** What the device calls itself. One that never answered is known only by its profile. */
export function deviceName({ device: { identity }, profile }: RunRecord): string {
  const words = [identity.manufacturer, identity.product].map((word) => word?.trim()).filter(Boolean);
  return words.join(' ') || `Unidentified ${CLASSES[profile.class].name}`;
}

/** A soak can never make a device conformant, so it is judged by its own checks. */
export const outcomeOf = ({ soak, aborted, checks, status }: RunRecord): Status =>
  soak && !aborted ? statusOf(checks) : status;

export const statusInWords = (record: RunRecord): string =>
  (record.soak
    ? { conformant: 'Soak passed', nonconformant: 'Soak failed', incomplete: 'Soak incomplete' }
    : { conformant: 'Conformant', nonconformant: 'Nonconformant', incomplete: 'Incomplete' })[outcomeOf(record)];

/** A waiver counts only on a failure. */
export const waiverOf = ({ verdict, waiver }: CheckRecord): Waiver | undefined =>
  verdict === 'fail' ? waiver : undefined;

export const verdictInWords = (verdict: RuleVerdict): string =>
  verdict === 'partial' ? 'partly tested' : verdict.replace('-', ' ');

export const showTally = (checks: readonly Pick<CheckRecord, 'verdict'>[]): string =>
  tally(checks)
    .map(([verdict, total]) => `${total} ${verdictInWords(verdict)}`)
    .join(', ');

export function explainStatus(record: RunRecord): string {
  const { checks, soak } = record;
  const status = outcomeOf(record);
  const failed = checks.filter(({ verdict }) => verdict === 'fail');
  const gaps = gapsIn(checks).length;
  const undecided = `${count(gaps, 'required check was', 'required checks were')} not decided`;
  if (status === 'nonconformant') {
    const waived = failed.filter(waiverOf).length;
    const waivers = waived ? `, ${waived} under a waiver, which does not make a device conformant` : '';
    return `${count(failed.length, 'check')} failed${waivers}.${gaps ? ` ${undecided}.` : ''}`;
  }
  if (soak && status === 'conformant')
    return 'No check failed. A soak tests endurance, and says nothing of the design rules.';
  if (status === 'conformant') return 'Every required check that applies was decided, and no check failed.';
  if (!checks.some(isDecided)) return 'No check was decided, so this run says nothing of the device.';
  return `No check failed, but ${gaps ? undecided : 'the run did not finish'}.`;
}

export function showWaiver({ reason, expires, firmware }: Waiver): string {
  const terms = [expires && `until ${expires}`, firmware && `for firmware ${firmware}`].filter(Boolean);
  return terms.length ? `${reason} (${terms.join(', ')})` : reason;
}

export const otherSittingsInWords = ({ otherSittings = [] }: CheckRecord): string[] =>
  otherSittings.map(({ sitting, verdict, reason }) => `In sitting ${sitting}: ${verdict}. ${reason}`.trim());

export const showDate = (iso: string): string => iso.replace(/^(.{10})T(\d\d:\d\d).*Z$/, '$1 $2 UTC');

/** When a record's first sitting began, and its last if it has several. */
export const showDates = ({ startedAt, sittings }: RunRecord): string =>
  sittings ? `${showDate(startedAt)} to ${showDate(sittings.at(-1)?.startedAt ?? startedAt)}` : showDate(startedAt);

/** The faults that were planted in any sitting. */
export const faultsOf = (record: RunRecord): string[] => [
  ...new Set(sittingsOf(record).flatMap(({ options }) => options.faults)),
];

/** Groups items in the order in which each key first appears. */
export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): [string, T[]][] {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return [...groups];
}

const SUITES = new Map([
  ['link', 'Link layer'],
  ['core', 'Core commands'],
  ['address', 'Addressing'],
  ['coin', 'Coin acceptor'],
  ['bill', 'Bill validator'],
  ['hopper', 'Hopper'],
  ['acmi', 'ACMI encryption'],
  ['ledger', 'Ledger'],
  ['soak', 'Soak'],
]);

export const suiteTitle = (suite: string): string => SUITES.get(suite) ?? suite;
