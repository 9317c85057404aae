import type { CheckRecord } from '../../src/record/schema';
import { runJest } from '../jest/run-jest';
import { loadCatalogue } from '../wiring/catalogue';
import { startCheckRun } from '../wiring/check-run';
import type { RunOptions } from '../wiring/run-options';
import type { Guide } from '../wiring/forecast';
import { crashOf } from '../wiring/ways-out';

/** In virtual time, to run a check again costs less than to write its verdict down. */
const SIMULATED_KEEP_MS = 500;

export async function run(options: RunOptions): Promise<number> {
  const { checks, files, folders } = await loadCatalogue(options.suite);
  const { run, reporter, keep, finish } = await startCheckRun(options, checks);
  const { sessions, brake } = run;
  keep();
  const { onStart, onEnd }: Guide =
    options.simulate || brake.reason || sessions.every(({ lost }) => lost)
      ? { onStart: (_, { id }) => reporter.started(id), onEnd: () => undefined }
      : await (await import('../wiring/forecast')).forecast(run, checks, reporter);
  const onCrash = (error: unknown): void => brake.pull(crashOf(error));
  let keptAt = performance.now();
  const keepAfter = ({ verdict, durationMs }: CheckRecord): void => {
    const isDue = !options.simulate || performance.now() > keptAt + SIMULATED_KEEP_MS;
    if (verdict !== 'fail' && !(isDue && durationMs > 0)) return;
    keep();
    keptAt = performance.now();
  };

  for (const session of sessions) {
    if (brake.reason || session.lost) continue;
    reporter.heading(`Checking ${session.profile.id} at address ${session.profile.address}`);
    await runJest(
      {
        sessions: [session],
        files,
        onStart,
        onResult: (_, result) => {
          onEnd(result);
          keepAfter(result);
          reporter.finished(result);
        },
        onUnloadable: (_, error) => onCrash(error),
        onCrash,
      },
      folders,
    ).catch(onCrash);
  }
  return finish();
}
