import type { Profile } from '../src/profile/schema';
import type { CheckSpec } from '../src/check/check';
import { hazardOf } from '../src/runner/plan';

/** What a check needs of the bench, the command line, the device and its profile, in a few words each. */
export function needsOf(check: CheckSpec, profile?: Profile): string[] {
  const hazard = profile
    ? hazardOf(check, profile)
    : typeof check.hazard === 'function'
      ? 'memory or irreversible'
      : check.hazard;
  return [
    ...(check.lines ?? []).map(
      (need) => `${check.timed ? 'timed ' : check.automatic ? 'automatic ' : ''}${[need].flat().join(' or ')} line`,
    ),
    check.operator && 'an operator',
    hazard && `--allow ${hazard}`,
    check.aes && '--cipher',
    check.alone && 'the bus to itself',
    check.headers && !profile?.headers && `header ${check.headers.join(' and ')}`,
    ...(profile ? [] : (check.declares ?? []).map((key) => `"${key}" in the profile`)),
  ].filter((need) => typeof need === 'string');
}
