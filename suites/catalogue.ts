import { readdirSync } from 'node:fs';
import { join } from 'node:path';

const GROUPS = ['link', 'core', 'address', 'coin', 'bill', 'hopper', 'acmi'];

/** The checks in such a file may jam a device or use up the coin cap, so they run after all others. */
export const runsLast = (file: string): boolean => /\.last\.suite\.\w+$/.test(file);

/** The shipped suite files, in the order that they run. */
export function suiteFiles(): string[] {
  const files = GROUPS.flatMap((group) =>
    readdirSync(join(__dirname, group))
      .filter((name) => /\.suite\.[jt]s$/.test(name))
      .sort()
      .map((name) => join(__dirname, group, name)),
  );
  return [...files.filter((file) => !runsLast(file)), ...files.filter(runsLast).sort()];
}
