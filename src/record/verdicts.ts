import type { StopSignal } from '../errors';
import type { CheckRecord, Measurement, RunRecord, Status, Verdict } from './schema';
import { VERDICTS } from './terms';

export const Exit = { Ok: 0, Failed: 1, BadInput: 2, Bench: 3, Undecided: 4 } as const;

/** As a shell reports a program that a signal ended. */
export const exitCodeOfSignal = (signal: StopSignal): number =>
  ({ SIGHUP: 129, SIGINT: 130, SIGTERM: 143, SIGBREAK: 149 })[signal];

/** Whether twins were run in virtual time. One that is served on a port is simulated too, but in real time. */
export const isVirtual = ({ simulated, bench }: RunRecord): boolean => simulated && bench.port === 'simulated';

export const isDecided = ({ verdict }: CheckRecord): boolean =>
  verdict === 'pass' || verdict === 'warn' || verdict === 'fail';

/** The required checks that apply and were not decided. */
export const gapsIn = (checks: readonly CheckRecord[]): CheckRecord[] =>
  checks.filter((check) => check.level === 'required' && check.verdict !== 'not-applicable' && !isDecided(check));

export function statusOf(checks: readonly CheckRecord[]): Status {
  if (checks.some(({ verdict }) => verdict === 'fail')) return 'nonconformant';
  return checks.some(isDecided) && gapsIn(checks).length === 0 ? 'conformant' : 'incomplete';
}

export function exitCodeOf(records: readonly RunRecord[]): number {
  const checks = records.flatMap((record) => record.checks);
  // What broke in an earlier sitting is a gap in the record, and no fault of today's bench.
  const benchBroke = ({ aborted, checks, sittings }: RunRecord): boolean =>
    !!aborted ||
    checks.some((check) =>
      [check, ...(check.otherSittings ?? [])].some(
        ({ verdict, sitting }) => verdict === 'error' && sitting === sittings?.length,
      ),
    );
  if (records.some(benchBroke)) return Exit.Bench;
  if (checks.some(({ verdict, waiver }) => verdict === 'fail' && !waiver)) return Exit.Failed;
  // That no money went astray shows nothing else about a device.
  const tested = checks.filter(({ id, verdict }) => !id.startsWith('ledger.') || verdict !== 'pass');
  if (!tested.some(isDecided) || records.some(({ certify, status }) => certify && status !== 'conformant'))
    return Exit.Undecided;
  return Exit.Ok;
}

/** The guard band: a measurement is inside or outside its limits only if the whole of its error bar is. */
export function judge({
  value,
  uncertainty,
  min = -Infinity,
  max = Infinity,
}: Measurement): 'inside' | 'outside' | 'unclear' {
  if (value - uncertainty > max || value + uncertainty < min) return 'outside';
  return value + uncertainty <= max && value - uncertainty >= min ? 'inside' : 'unclear';
}

export const showMeasurement = ({ value, uncertainty, unit }: Measurement): string =>
  `${value} ± ${uncertainty} ${unit}`;

export function showLimits({ min, max, unit }: Measurement): string {
  if (min === undefined) return max === undefined ? 'no limit' : `at most ${max} ${unit}`;
  return max === undefined ? `at least ${min} ${unit}` : `${min} to ${max} ${unit}`;
}

/** How many checks had each verdict, leaving out verdicts that none had. */
export function tally(checks: readonly Pick<CheckRecord, 'verdict'>[]): [Verdict, number][] {
  return VERDICTS.map((verdict): [Verdict, number] => [
    verdict,
    checks.filter((check) => check.verdict === verdict).length,
  ]).filter(([, total]) => total > 0);
}
