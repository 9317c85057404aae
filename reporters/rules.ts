import type { DeviceClass } from '../src/protocol/headers';
import type { CheckRecord, RunRecord, Verdict } from '../src/record/schema';
import { gapsIn, isDecided } from '../src/record/verdicts';

interface DesignRule {
  /** In Part 4 of the specification. */
  readonly clause: string;
  readonly title: string;
  readonly demand: string;
}

/** `partial`: all that was decided held, and something required was not decided. */
export type RuleVerdict = Verdict | 'partial';

export interface RuleResult extends DesignRule {
  readonly verdict: RuleVerdict;
  readonly checks: readonly CheckRecord[];
}

const commandSet = (clause: string): DesignRule => ({
  clause,
  title: 'Command set',
  demand: 'Implements the minimum commands of Part 3 Appendix 13.',
});

const RULES: Readonly<Record<DeviceClass, readonly DesignRule[]>> = {
  'coin-acceptor': [
    commandSet('2.1.1'),
    {
      clause: '2.1.2',
      title: 'Credit poll timeout',
      demand: 'Inhibits itself after 1 s with no credit poll, and accepts again once polling resumes.',
    },
  ],
  'bill-validator': [
    commandSet('2.2.1'),
    {
      clause: '2.2.2',
      title: 'Credit poll timeout',
      demand: 'Inhibits itself after 5 s with no credit poll, and reports that as an event.',
    },
    { clause: '2.2.3', title: 'Escrow operation', demand: 'Escrow, if supported, is on at power-up.' },
  ],
  hopper: [
    commandSet('2.3.1'),
    {
      clause: '2.3.2',
      title: 'Event counter',
      demand: 'A damaged dispense changes nothing, and preferably only an accepted one steps the counter.',
    },
  ],
};

/** A source reads like "Part 4 §2.1.1, §2.1.2; Part 1 §18.1". */
const cites = ({ source }: CheckRecord, clause: string): boolean =>
  source
    .split(/;|(?=Part \d)/)
    .some((part) => part.startsWith('Part 4 ') && part.match(/\d+(\.\d+)+/g)?.includes(clause));

function verdictOf(checks: readonly CheckRecord[]): RuleVerdict {
  const has = (verdict: Verdict): boolean => checks.some((check) => check.verdict === verdict);
  if (has('fail')) return 'fail';
  if (has('error')) return 'error';
  if (checks.some(isDecided)) return gapsIn(checks).length ? 'partial' : has('warn') ? 'warn' : 'pass';
  if (has('inconclusive')) return 'inconclusive';
  return has('not-applicable') && !has('skipped') ? 'not-applicable' : 'skipped';
}

/** Each Peripheral Design Rule of the device's class, judged by the checks that cite it. */
export function designRules(record: RunRecord): RuleResult[] {
  if (record.soak) return [];
  return RULES[record.profile.class].map((rule) => {
    const checks = record.checks.filter((check) => cites(check, rule.clause));
    return { ...rule, checks, verdict: verdictOf(checks) };
  });
}
