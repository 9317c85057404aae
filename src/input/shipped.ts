import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, isAbsolute, join } from 'node:path';
import { fixture } from '../package';
import { choose } from './suggest';

const FOLDERS = { profile: 'profiles', bench: 'benches' } as const;
type Kind = keyof typeof FOLDERS;

export const shippedIds = (kind: Kind): string[] =>
  readdirSync(fixture(FOLDERS[kind]))
    .map((name) => basename(name, '.json'))
    .sort();

/** The file that a shipped id or a path means. A path is relative to `folder`. */
export function locate(kind: Kind, reference: string, folder = '.'): string {
  const ids = shippedIds(kind);
  const path = isAbsolute(reference) ? reference : join(folder, reference);
  const isFile = /[/\\]|\.json[c5]?$/i.test(reference) || (existsSync(path) && statSync(path).isFile());
  if (isFile && !ids.includes(reference.toLowerCase())) return path;
  return fixture(FOLDERS[kind], `${choose(`${kind} or file`, reference, ids)}.json`);
}
