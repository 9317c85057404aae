// Installs and compiles, each only when out of date, so that `npm start` and `npm test` work on a fresh clone.
import { execSync } from 'node:child_process';
import { chmodSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'));

const STAMP = 'dist/.built';
const SOURCES = ['bin', 'reporters', 'rigs', 'scripts', 'src', 'suites'];
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
// Standard output stays clean for `npm pack`, which prints the tarball's name there.
const run = (command) => execSync(command, { stdio: ['ignore', 2, 2] });
const tree = (folder) => [folder, ...readdirSync(folder, { recursive: true }).map((name) => join(folder, name))];

try {
  const installed = changedAt('node_modules/.package-lock.json') >= changedAt('package-lock.json');
  // Every native module ships prebuilt, so no install script is needed.
  if (!installed && !process.argv.includes('--no-install')) run('npm ci --include=dev --ignore-scripts');

  const inputs = ['tsconfig.json', 'package-lock.json', ...SOURCES.flatMap(tree)];
  if (inputs.some((path) => changedAt(path) > changedAt(STAMP))) {
    rmSync('dist', { recursive: true, force: true });
    run('node node_modules/typescript/bin/tsc');
    chmodSync('dist/bin/cctalk-hil.js', 0o755);
    writeFileSync(STAMP, '');
  }
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
