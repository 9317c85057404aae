import { LINE_NAMES } from '../bench/lines';
import { suggestion } from '../input/suggest';
import { DEVICE_CLASSES, HAZARDS } from '../protocol/headers';
import { LEVELS } from '../record/terms';
import { quoted } from '../text';
import type { Check } from './check';

const KEYS = [
  'id',
  'level',
  'source',
  'rule',
  'devices',
  'headers',
  'lines',
  'timed',
  'hazard',
  'coins',
  'timeoutMs',
  'body',
];

function outside(key: string, values: unknown, choices: readonly string[]): string | undefined {
  const wrong = [values].flat(2).find((value) => !choices.includes(value as string)) as string | undefined;
  return values === undefined || wrong === undefined
    ? undefined
    : `${key}: ${quoted(String(wrong))} is not allowed. ${suggestion(String(wrong), choices)}`;
}

/** A user's suite is run without its types being checked, so what it declares is checked here. */
export function problemWith(check: Check): string | undefined {
  const { id, level, devices, hazard, lines, headers = [], coins = 0, timeoutMs = 1 } = check;
  if (typeof id !== 'string' || !/^[a-z][a-z\d-]*(\.[a-z\d-]+)+$/.test(id))
    return `the id ${quoted(String(id))} must be written group.name, in lower case.`;
  const missing = (['level', 'source', 'rule'] as const).find((key) => typeof check[key] !== 'string' || !check[key]);
  const problem =
    (missing && `"${missing}" is missing. Add it, as text.`) ??
    outside('a key', Object.keys(check), KEYS) ??
    outside('level', level, LEVELS) ??
    outside('hazard', hazard, HAZARDS) ??
    outside('devices', devices, DEVICE_CLASSES) ??
    outside('lines', lines, ['coin', 'bill', ...LINE_NAMES]) ??
    ([devices ?? [], lines ?? [], headers].every(Array.isArray)
      ? undefined
      : 'devices, lines and headers must each be a list.') ??
    (coins >= 0 && timeoutMs > 0 && timeoutMs <= 86_400_000
      ? undefined
      : 'coins must be 0 or more, and timeoutMs at most a day.') ??
    (typeof check.body === 'function' ? undefined : 'its second argument must be a function.');
  return problem && `${id}: ${problem}`;
}
