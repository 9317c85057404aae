import { InputError, messageOf } from '../../src/errors';
import { Exit } from '../../src/record/verdicts';
import { setHooks } from '../../src/runner/jest-hooks';
import { printableLines } from '../../src/text';
import { words } from '../wiring/arguments';
import { shippedChecks } from '../wiring/catalogue';
import { startCheckRun } from '../wiring/check-run';
import type { RunOptions } from '../wiring/run-options';
import { crashOf } from '../wiring/ways-out';

/** Where the teardown finds the end of the run: Jest loads it apart from this module. */
const FINISH = Symbol.for('cctalk-hil.finish');
const GENERIC_TWINS = ['generic-coin-acceptor', 'generic-bill-validator', 'generic-hopper'];

/** The options of `run`, from the variables that docs/commands.md lists. */
function optionsFrom(env: NodeJS.ProcessEnv): RunOptions {
  const one = (name: string): string | undefined => env[`CCTALK_${name}`] || undefined;
  const list = (name: string): string[] | undefined => (one(name) === undefined ? undefined : words([one(name) ?? '']));
  const simulate = !one('PORT') && !one('BENCH');
  if (!simulate && one('SIMULATE'))
    throw new InputError('CCTALK_SIMULATE cannot go with CCTALK_PORT or CCTALK_BENCH. Unset one.');
  return {
    simulate,
    profile: list('PROFILE') ?? (simulate ? GENERIC_TWINS : undefined),
    address: list('ADDRESS'),
    fault: list('FAULT'),
    allow: list('ALLOW'),
    only: list('ONLY'),
    skip: list('SKIP'),
    port: one('PORT'),
    baud: one('BAUD'),
    bench: one('BENCH'),
    maxCoins: one('MAX_COINS'),
    waivers: one('WAIVERS'),
    cipher: one('CIPHER'),
    out: one('OUT'),
  };
}

/** Opens the bench for a plain `npx jest`. */
export default async function globalSetup(): Promise<void> {
  try {
    const { run, finish } = await startCheckRun(optionsFrom(process.env), shippedChecks());
    const { sessions, brake } = run;
    setHooks({ sessions, onCrash: (error) => brake.pull(crashOf(error)) });
    Reflect.set(globalThis, FINISH, finish);
  } catch (error) {
    // Jest would wrap the message in a stack trace. Nothing is open at this point.
    process.stderr.write(`${printableLines(messageOf(error))}\n`);
    process.exit(error instanceof InputError ? Exit.BadInput : Exit.Bench);
  }
}
