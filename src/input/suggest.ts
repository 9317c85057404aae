import { closest, distance } from 'fastest-levenshtein';
import { InputError } from '../errors';
import { quoted } from '../text';

/** A sentence that offers the nearest right spelling, or lists the choices when none is near. */
export function suggestion(word: string, choices: readonly string[]): string {
  const typed = word.slice(0, 80).toLowerCase();
  const lower = choices.map((choice) => choice.toLowerCase());
  const nearest = lower.find((choice) => typed.length > 2 && choice.includes(typed)) ?? closest(typed, lower);
  const spelled = choices[lower.indexOf(nearest)];
  if (spelled === undefined) return 'Remove it.';
  const near = nearest.includes(typed) || distance(typed, nearest) <= Math.max(2, nearest.length / 2);
  return near || choices.length > 20 ? `Did you mean "${spelled}"?` : `The choices are: ${choices.join(', ')}.`;
}

/** Finds a name in any letter case. */
export function choose<T extends string>(what: string, word: string, choices: readonly T[]): T {
  const found = choices.find((choice) => choice.toLowerCase() === word.trim().toLowerCase());
  if (found === undefined) throw new InputError(`There is no ${what} ${quoted(word)}. ${suggestion(word, choices)}`);
  return found;
}
