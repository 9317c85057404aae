import { commandLine } from '../../src/invocation';
import type { Profile } from '../../src/profile/schema';
import type { RunRecord } from '../../src/record/schema';
import type { Check } from '../../src/check/check';
import { hazardOf } from '../../src/runner/plan';
import { shellWord } from '../../src/text';
import type { StartOptions } from './start';

export interface RunOptions extends StartOptions {
  readonly only?: readonly string[];
  readonly skip?: readonly string[];
  readonly waivers?: string;
  readonly suite?: readonly string[];
  readonly certify?: boolean;
  readonly resume?: string;
}

export const profileGiven = ({ profile }: RunOptions, index: number): string | undefined =>
  profile?.[profile.length === 1 ? 0 : index];

type Flags = Record<string, readonly string[] | string | boolean | undefined>;

const wordsOf = (flags: Flags): string[] =>
  Object.entries(flags).flatMap(([flag, values = false]) => {
    if (typeof values === 'boolean') return values ? [`--${flag}`] : [];
    return [values].flat().flatMap((value) => [`--${flag}`, value]);
  });

/** The command line that runs one check alone. */
export function rerunOf(options: RunOptions, record: RunRecord, index: number, check: Check, profile: Profile): string {
  const given = profileGiven(options, index);
  const hazard = hazardOf(check, profile);
  const flags: Flags = {
    profile: given ?? record.profile.id,
    address: options.address || !given ? String(profile.address) : undefined,
    port: options.port,
    baud: options.baud,
    bench: options.bench,
    fault: options.fault,
    cipher: options.cipher,
    suite: options.suite,
    // Some checks use a second hazard, or one that they can do without.
    allow:
      options.simulate || !(hazard || profile.class === 'hopper')
        ? undefined
        : record.options.allow.filter(
            (allowed) => allowed === hazard || allowed === 'payout' || hazard === 'irreversible',
          ),
    'max-coins': hazard === 'payout' ? options.maxCoins : undefined,
    only: check.id,
  };
  return [
    'cctalk-hil',
    'run',
    ...wordsOf({ simulate: options.simulate, ...flags }).map((word) => shellWord(word)),
  ].join(' ');
}

/** The command line that goes on with a run that was stopped. The record has the rest of its options. */
export function resumeOf(options: RunOptions, folder: string): string {
  const { simulate, fault, port, baud, bench, cipher, suite, skip, allow, maxCoins, certify, sign } = options;
  const flags = {
    simulate,
    fault,
    port,
    baud,
    bench,
    cipher,
    suite,
    skip,
    allow,
    'max-coins': maxCoins,
    certify,
    sign,
  };
  return commandLine('run', ...wordsOf({ resume: folder, only: options.only, ...flags }));
}
