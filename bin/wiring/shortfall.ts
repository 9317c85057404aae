import type { ConsoleReporter } from '../../reporters/console';
import { groupBy } from '../../reporters/names';
import type { Profile } from '../../src/profile/schema';
import type { Check } from '../../src/check/check';
import { isFor, lacks, whyNotApplicable } from '../../src/runner/plan';
import { hazardsOf, maxCoinsOf } from './arguments';
import { type BenchPlan, rigFactsOf } from './site';
import type { RunOptions } from './run-options';

/** What hopper.counter-wrap may pay, beyond the coins that checks declare. */
const WRAP_COINS = 256;

/** Says, before a run that has to be complete, what stands in its way. */
export function sayWhatLacks(
  options: RunOptions,
  checks: readonly Check[],
  profiles: readonly Profile[],
  plan: BenchPlan,
  reporter: ConsoleReporter,
): void {
  for (const profile of profiles) {
    const means = {
      rig: rigFactsOf(plan.bench, profile, profiles),
      allow: hazardsOf(options.allow),
      cipher: plan.cipher ?? {},
      shared: profiles.length > 1,
    };
    const applicable = checks.filter((check) => isFor(check, profile) && !whyNotApplicable(check, profile));
    const needs = applicable
      .filter(({ level }) => level === 'required')
      .flatMap((check) =>
        lacks(check, profile, means).map((lack) => ({
          lack,
          id: check.headers && !profile.headers ? `${check.id} (if it applies)` : check.id,
        })),
      );
    reporter.heading(
      needs.length > 0
        ? `For a complete run of ${profile.id}, this bench lacks:`
        : `This bench has all that a complete run of ${profile.id} needs.`,
    );
    for (const [lack, group] of groupBy(needs, (need) => need.lack))
      reporter.say(`  ${lack}: ${group.map(({ id }) => id).join(', ')}`);
    const coins = applicable.reduce(
      (sum, check) => sum + (check.coins ?? 0),
      profile.class === 'hopper' && profile.hopper.zeroCoins !== 'counted' ? WRAP_COINS : 0,
    );
    if (coins > maxCoinsOf(options.maxCoins)) reporter.say(`  It may need --max-coins ${coins}.`);
  }
}
