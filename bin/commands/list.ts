import { toJson } from '../../src/files';
import { loadProfile } from '../../src/profile/load';
import { Exit } from '../../src/record/verdicts';
import { hazardOf, isFor, whyNotApplicable } from '../../src/runner/plan';
import { loadCatalogue } from '../wiring/catalogue';
import { needsOf } from '../../reporters/needs';
import { say } from '../wiring/print';

export async function list(options: { profile?: string; suite?: readonly string[]; json?: boolean }): Promise<number> {
  const profile = options.profile === undefined ? undefined : loadProfile(options.profile);
  const { checks } = await loadCatalogue(options.suite);
  const rows = checks
    .filter((check) => !profile || isFor(check, profile))
    .map((check) => {
      const { id, level, rule, source, lines = [], headers = [] } = check;
      const reason = profile && whyNotApplicable(check, profile);
      const hazard = profile
        ? hazardOf(check, profile)
        : typeof check.hazard === 'function'
          ? 'irreversible'
          : check.hazard;
      return {
        id,
        level,
        rule,
        source,
        hazard,
        lines,
        headers,
        needs: needsOf(check, profile),
        ...(profile && { applies: !reason, reason }),
      };
    });

  const text = rows.flatMap(({ id, level, rule, needs, reason }) => {
    const detail = reason ? `Not applicable. ${reason}` : needs.length > 0 ? `Needs ${needs.join(', ')}.` : undefined;
    return [`${id.padEnd(33)} ${level.padEnd(12)}${rule}`, ...(detail ? [`${' '.repeat(46)}${detail}`] : [])];
  });
  if (options.json) process.stdout.write(toJson(rows));
  else say(...text);
  return Exit.Ok;
}
