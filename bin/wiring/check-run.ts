import { InputError, Interrupted } from '../../src/errors';
import { suggestion } from '../../src/input/suggest';
import { commandLine } from '../../src/invocation';
import { cite } from '../../src/record/cite';
import type { RunRecord } from '../../src/record/schema';
import type { Check } from '../../src/check/check';
import { type Filter, groupOf, hasPrefix, isFor, whyFiltered } from '../../src/runner/plan';
import { applyWaivers, loadWaivers } from '../../src/runner/waivers';
import { quoted } from '../../src/text';
import { words } from './arguments';
import { shippedChecks } from './catalogue';
import { Resumption } from './resume';
import { startRun, type Started } from './start';
import { type RunOptions, profileGiven, rerunOf, resumeOf } from './run-options';
import { sayWhatLacks } from './shortfall';

function filterOf(options: RunOptions, checks: readonly Check[]): Filter {
  const ids = checks.map(({ id }) => id);
  const prefixes = (flag: 'only' | 'skip'): string[] =>
    words(options[flag]).map((prefix) => {
      if (prefix && ids.some((id) => hasPrefix(id, prefix))) return prefix.toLowerCase();
      throw new InputError(
        `--${flag}: no check starts with ${quoted(prefix)}. ${suggestion(prefix, [...new Set(ids.map(groupOf)), ...ids])}`,
      );
    });
  return { only: prefixes('only'), skip: prefixes('skip') };
}

/** A run of checks that has begun. */
interface CheckRun extends Pick<Started, 'run' | 'reporter'> {
  /** Puts the verdicts so far where they outlive a kill. */
  readonly keep: () => void;
  /** For whoever drives Jest to call afterwards. It returns the exit code. */
  readonly finish: () => Promise<number>;
}

export async function startCheckRun(given: RunOptions, checks: readonly Check[]): Promise<CheckRun> {
  const resumption = given.resume === undefined ? undefined : new Resumption(given.resume);
  const options = resumption?.complete(given) ?? given;
  const asked = filterOf(options, checks);
  const filter = { ...asked, settled: asked.only.length > 0 ? undefined : resumption?.settled };
  const ids = checks.map(({ id }) => id);
  const inherited = options.certify ? [] : (resumption?.waivers ?? []);
  const waivers = options.waivers === undefined ? inherited : loadWaivers(options.waivers, ids);
  const leftOut = new Set(checks.filter((check) => whyFiltered(check, filter)).map(({ id }) => id));
  const { run, reporter, output, finish } = await startRun(options, {
    filter,
    certify: options.certify,
    review(profiles, plan, reporter) {
      resumption?.admitProfiles(profiles);
      if (!checks.some((check) => profiles.some((profile) => isFor(check, profile)) && !whyFiltered(check, asked))) {
        throw new InputError(
          `--only and --skip leave no check for ${profiles.map(({ id }) => id).join(' or ')}. This lists them: ${commandLine('list', '--profile', options.profile?.[0]?.replace(/@\w+$/, '') ?? profiles[0]?.id ?? '')}`,
        );
      }
      const open = checks.filter(({ id }) => !leftOut.has(id));
      if (options.certify && plan) sayWhatLacks(options, open, profiles, plan, reporter);
    },
  });
  reporter.started('Reading the fingerprint');
  await run.takeFingerprints();
  const amend = (record: RunRecord, index: number): RunRecord => {
    const profile = run.sessions[index]?.profile;
    const results = record.checks.map((result) => {
      const check = checks.find(({ id }) => id === result.id);
      if (!check || !profile) return result;
      const isWorthALook = ['fail', 'warn', 'inconclusive'].includes(result.verdict);
      // The ledger sends nothing, so it is the check in which the money moved that shows it again.
      const { during } = run.sessions[index]?.custody.accounts.discrepancies.find(({ id }) => id === result.id) ?? {};
      const shownBy = checks.find(({ id }) => id === during) ?? check;
      return {
        ...result,
        source: shippedChecks().includes(check) ? cite(check, profile) : check.source,
        rerun: isWorthALook ? rerunOf(options, record, index, shownBy, profile) : undefined,
      };
    });
    const reference = profileGiven(options, index)?.replace(/(?<=.)@(\d+|0x[\da-f]+)$/i, '');
    const sitting = { ...record, profile: { ...record.profile, reference }, checks: results };
    const inRun = run.sessions.map((session) => session.profile.id);
    return applyWaivers(resumption?.add(sitting, leftOut) ?? sitting, waivers, inRun);
  };
  const [sitting] = run.soFar(checks);
  if (resumption && sitting && !run.brake.reason && !run.sessions[0]?.lost) {
    try {
      resumption.admitDevice(sitting);
      output.resume(amend(sitting, 0));
    } catch (error) {
      await finish([], amend);
      throw error;
    }
  }
  return {
    run,
    reporter,
    keep: () => output.keep(run.soFar(checks).map(amend)),
    async finish() {
      const exitCode = await finish(checks, amend);
      // An alarm has to stay the last thing on the screen.
      if (run.brake.reason instanceof Interrupted && !run.sessions.some(({ custody }) => custody.interlock.lastWord))
        for (const folder of output.folders) reporter.say(`To go on: ${resumeOf(options, folder)}`);
      return exitCode;
    },
  };
}
