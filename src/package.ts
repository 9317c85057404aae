import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The folder that holds `bin`, `src` and `suites`: `dist` once built, the checkout itself under plain Jest. */
export const CODE_ROOT = join(__dirname, '..');
export const PACKAGE_ROOT = existsSync(join(CODE_ROOT, 'package.json')) ? CODE_ROOT : join(CODE_ROOT, '..');

export const fixture = (...parts: string[]): string => join(PACKAGE_ROOT, 'fixtures', ...parts);

export const VERSION = (JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')) as { version: string })
  .version;
