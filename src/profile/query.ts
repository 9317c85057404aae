import { fieldOf, notApplicable } from '../errors';
import type { Profile, ProfileKey } from './schema';

export function declares(profile: Profile, key: ProfileKey): boolean {
  const value = key.split('.').reduce<unknown>(fieldOf, profile);
  return typeof value === 'object' && value !== null
    ? Object.keys(value).length > 0
    : value !== undefined && value !== false;
}

/** The value of a promise that a check depends on. */
export function declared<T>(value: T | undefined): T {
  if (value === undefined) throw notApplicable('The profile does not declare this.');
  return value;
}

function matchesPattern(pattern: string, text: string): boolean {
  // ends[i] says whether the pattern so far can match the first i characters.
  let ends = Array.from({ length: text.length + 1 }, (_, i) => i === 0);
  for (const symbol of pattern) {
    const before = ends;
    const first = before.indexOf(true);
    ends = before.map((_, i) =>
      symbol === '*' ? first >= 0 && i >= first : before[i - 1] === true && (symbol === '?' || symbol === text[i - 1]),
    );
  }
  return ends[text.length] === true;
}

/** Whether text is one that a profile allows. Fixed-width text is padded with spaces, which need not be declared. */
export function matchesText(allowed: string | readonly string[], text: string): boolean {
  return [allowed]
    .flat()
    .some((pattern) => matchesPattern(pattern, text) || matchesPattern(pattern, text.replace(/ +$/, '')));
}
