import { ConsoleReporter } from '../../reporters/console';
import { loadCipher, loadPin } from '../../src/cipher/load';
import { InputError, Interrupted } from '../../src/errors';
import { NO_TRACE, type Trace } from '../../src/link/trace';
import type { Profile } from '../../src/profile/schema';
import { HAZARDS } from '../../src/protocol/headers';
import type { RunRecord } from '../../src/record/schema';
import { exitCodeOf, exitCodeOfSignal } from '../../src/record/verdicts';
import type { Check } from '../../src/check/check';
import { stateFolder } from '../../src/safety/journal';
import { Run, type RunSettings } from '../../src/runner/run';
import { addressesOf, hazardsOf, maxCoinsOf, profilesOf, words } from './arguments';
import { Output } from './output';
import { detectProfiles } from './probing';
import { type BenchPlan, type Site, type SiteOptions, openBench, planBench } from './site';
import { guardWaysOut, repeatAlarm, soundAlarms } from './ways-out';

export interface StartOptions extends SiteOptions {
  readonly profile?: readonly string[];
  readonly address?: readonly string[];
  readonly simulate?: boolean;
  readonly fault?: readonly string[];
  readonly allow?: readonly string[];
  readonly maxCoins?: string;
  readonly out?: string;
  readonly sign?: string;
}

export interface StartHooks extends Partial<Pick<RunSettings, 'filter' | 'certify'>> {
  /** Sees the devices once they are known, before any check. It may refuse them. */
  readonly review?: (profiles: readonly Profile[], plan: BenchPlan | undefined, reporter: ConsoleReporter) => void;
  readonly wrapTrace?: (trace: Trace) => Trace;
}

const NO_FILTER = { only: [], skip: [] };

/** Sets up a run on an open site. Twins allow every hazard, and need no journal. */
export async function runOn(
  site: Site,
  profiles: readonly Profile[],
  traces: readonly Trace[],
  settings: Partial<RunSettings> = {},
): Promise<Run> {
  const { bus, brake, cipher, pin, faults, benchName } = site;
  const simulated = faults !== undefined;
  const wiring = await site.wire(profiles);
  const devices = profiles.flatMap((profile, i) =>
    wiring[i] ? [{ profile, ...wiring[i], trace: traces[i] ?? NO_TRACE }] : [],
  );
  const run = new Run(bus, brake, devices, {
    allow: simulated ? HAZARDS : [],
    maxCoins: simulated ? Infinity : 0,
    filter: NO_FILTER,
    stateFolder: simulated ? undefined : stateFolder(process.env),
    simulated: simulated || site.served === true,
    cipher,
    pin,
    faults,
    benchName,
    ...settings,
  });
  if (!simulated) for (const { custody } of run.sessions) soundAlarms(custody);
  return run;
}

/** A run that has begun. */
export interface Started {
  readonly run: Run;
  readonly reporter: ConsoleReporter;
  readonly output: Output;
  /** Puts everything back, frees the bench, writes the reports, and returns the exit code. */
  readonly finish: (checks: readonly Check[], amend: Amend) => Promise<number>;
}

type Amend = (record: RunRecord, index: number) => RunRecord;

/** Checks all input, and only then opens the bench and prepares the devices. `run`, `soak` and plain Jest begin here. */
export async function startRun(
  options: StartOptions,
  { filter = NO_FILTER, certify, review, wrapTrace = (trace) => trace }: StartHooks = {},
): Promise<Started> {
  let profiles = profilesOf(options);
  const faults = words(options.fault);
  if (options.simulate && profiles.length === 0)
    throw new InputError('--simulate needs a device. Give --profile, such as generic-hopper.');
  if (!options.simulate && faults.length > 0)
    throw new InputError('--fault plants a fault in a twin. Add --simulate, or leave it out.');
  const plan = options.simulate ? undefined : planBench(options, ', or --simulate');
  const allowed = hazardsOf(options.allow);
  const settings = {
    filter,
    certify,
    allow: plan ? allowed : HAZARDS,
    maxCoins: maxCoinsOf(options.maxCoins, plan ? undefined : Infinity),
  };
  const reporter = new ConsoleReporter(process.stdout, plan?.bench.operator);
  if (profiles.length > 0) review?.(profiles, plan, reporter);
  const twins = plan ? undefined : await twinsOf(profiles, faults, options.cipher);
  const output = new Output(options, reporter);

  const site = twins ?? (await openBench(plan ?? planBench(options)));
  guardWaysOut(site.brake);
  try {
    if (profiles.length === 0) {
      site.brake.signal.throwIfAborted();
      profiles = await detectProfiles(site, addressesOf(options.address));
      review?.(profiles, plan, reporter);
    }
    const run = await runOn(site, profiles, reserve(output, profiles, site).map(wrapTrace), settings);
    await run.prepare();
    const obstacles = obstaclesTo(run);
    for (const cause of obstacles) reporter.say(cause);
    try {
      output.take(run.sessions.map(({ answered }) => answered));
    } catch (error) {
      await run.finish([]);
      throw error;
    }
    const ending = { site, output, reporter, obstacles };
    return { run, reporter, output, finish: (checks, amend) => finishRun(run, checks, amend, ending) };
  } catch (error) {
    output.close();
    await site.close();
    throw error;
  }
}

/** A second run on a bench meets both a locked port and a locked folder, and the port is the cause. */
function reserve(output: Output, profiles: readonly Profile[], { brake }: Site): readonly Trace[] {
  try {
    return output.reserve(profiles, (error) => brake.pull(error));
  } catch (error) {
    throw brake.reason ?? error;
  }
}

/** Why the run, or a device's part in it, cannot start. */
function obstaclesTo({ brake, sessions }: Run): string[] {
  return [...new Set(sessions.flatMap(({ lost }) => (brake.reason ?? lost)?.message ?? []))];
}

interface Ending {
  readonly site: Site;
  readonly output: Output;
  readonly reporter: ConsoleReporter;
  readonly obstacles: readonly string[];
}

async function finishRun(
  run: Run,
  checks: readonly Check[],
  amend: Amend,
  { site, output, reporter, obstacles }: Ending,
): Promise<number> {
  try {
    const records = (await run.finish(checks).finally(() => site.close())).map(amend);
    output.write(records);
    const { reason } = site.brake;
    return reason instanceof Interrupted ? exitCodeOfSignal(reason.signal) : exitCodeOf(records);
  } finally {
    output.close();
    for (const lastWord of obstacles) reporter.heading(lastWord);
    for (const { custody } of run.sessions) repeatAlarm(custody);
  }
}

async function twinsOf(
  profiles: readonly Profile[],
  faults: readonly string[],
  cipher: string | undefined,
): Promise<Site> {
  const { simulatedSite } = await import('./simulated-site');
  return simulatedSite(profiles, {
    faults,
    cipher: cipher === undefined ? undefined : loadCipher(cipher),
    pin: loadPin(process.env),
  });
}
