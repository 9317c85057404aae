import { ConsoleReporter } from '../../reporters/console';
import { Exit } from '../../src/record/verdicts';
import { FAULTS } from '../../src/simulator/faults';
import { count } from '../../src/text';
import { shippedChecks } from '../wiring/catalogue';
import { faultMatrix } from '../wiring/fault-matrix';

const row = (...cells: string[]): string => cells.map((cell, i) => cell.padEnd([38, 33, 25, 9, 0][i] ?? 0)).join(' ');

export async function selftest(): Promise<number> {
  const reporter = new ConsoleReporter(process.stdout);
  const checks = shippedChecks();
  const unproven = new Set(checks.map(({ id }) => id));
  const missed = new Set(FAULTS.filter(({ breaks }) => breaks.length === 0).map(({ id }) => id));

  reporter.say(row('FAULT', 'CHECK', 'TWIN', 'WITHOUT', 'WITH'));
  for await (const trial of faultMatrix(checks, FAULTS)) {
    reporter.say(
      row(
        trial.fault.id,
        trial.check,
        trial.fault.profile,
        trial.without,
        trial.caught ? trial.with : `${trial.with}  NOT CAUGHT  ${trial.reason}`,
      ),
    );
    if (trial.caught) unproven.delete(trial.check);
    else missed.add(trial.fault.id);
  }

  reporter.heading(
    `${FAULTS.length - missed.size} of ${count(FAULTS.length, 'fault')} caught; ${checks.length - unproven.size} of ${count(checks.length, 'check')} seen to pass and to fail.`,
  );
  if (missed.size > 0) reporter.say(`Not caught: ${[...missed].join(', ')}`);
  if (unproven.size > 0) reporter.say(`No fault shows that these can fail: ${[...unproven].join(', ')}`);
  return missed.size + unproven.size > 0 ? Exit.Failed : Exit.Ok;
}
