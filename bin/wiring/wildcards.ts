import { existsSync } from 'node:fs';
import { isAbsolute, normalize, sep } from 'node:path';
import { escapePath, globSync } from 'tinyglobby';
import { InputError } from '../../src/errors';

/** Expands `*` and `?`, which the shells of Windows leave to the program. */
export function expanded(word: string): string[] {
  if (!/[*?]/.test(word) || existsSync(word)) return [word];
  const pattern = word
    .replaceAll(sep, '/')
    .replace(/\/+$/, '')
    .replace(/[^*?]+/g, (text) => escapePath(text));
  const found = globSync(pattern, {
    onlyFiles: false,
    onlyDirectories: /[/\\]$/.test(word),
    expandDirectories: false,
    caseSensitiveMatch: false,
    absolute: isAbsolute(word),
  });
  if (found.length === 0) throw new InputError(`${word}: nothing matches this. Check the path.`);
  return found.sort().map((path) => normalize(path.replace(/\/$/, '')));
}
