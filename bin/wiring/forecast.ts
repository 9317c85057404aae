import type { ConsoleReporter } from '../../reporters/console';
import { Itinerary, type Step, roughly } from '../../reporters/itinerary';
import type { Check } from '../../src/check/check';
import type { CheckRecord, RunRecord } from '../../src/record/schema';
import { isDecided } from '../../src/record/verdicts';
import { isFor, whyFiltered, whyNotApplicable } from '../../src/runner/plan';
import type { Run } from '../../src/runner/run';
import type { Session } from '../../src/runner/session';
import { count } from '../../src/text';
import { shippedChecks } from './catalogue';
import { type Rehearsal, piecesMoved, rehearse } from './rehearsal';
import { type Worth, askWorth, needsOf } from './supplies';

/** For a check that was not rehearsed, such as a maker's own. */
const USUAL_STEP: Step = { ms: 1000, pieces: 0 };
/** To validate and stack a note, which a twin does almost at once. */
const USUAL_NOTE_MS = 4500;
const REDRAW_MS = 1000;
/** How often a log, which cannot be redrawn, is told how far the run has got. */
const LOG_EVERY_MS = 30_000;

/** Hears each check begin and end. */
export interface Guide {
  readonly onStart: (session: Session, check: Check) => void;
  readonly onEnd: (result: CheckRecord) => void;
}

/** One device's share of the forecast. */
interface Part {
  readonly session: Session;
  readonly itinerary: Itinerary;
  worth: Worth;
}

/** Whether the fingerprint shows that the device lacks a header without which the check does not apply. */
const seemsNotToApply = ({ headers = [] }: Check, record: RunRecord | undefined): boolean =>
  headers.some((header) => record?.fingerprint?.replies.find((reply) => reply.header === header)?.answer === 'none');

const leftMs = (parts: readonly Part[]): number => parts.reduce((sum, { itinerary }) => sum + itinerary.leftMs, 0);
const stepsAhead = (parts: readonly Part[]): number =>
  parts.reduce((sum, { itinerary }) => sum + itinerary.stepsAhead, 0);

/** Says what a run in real time will take, and returns what shows its progress. */
export async function forecast(run: Run, checks: readonly Check[], reporter: ConsoleReporter): Promise<Guide> {
  const { sessions, brake, settings } = run;
  const records = run.soFar(checks);
  const plans = sessions.map(({ profile, lost }) =>
    checks.filter(
      (check) =>
        !lost && isFor(check, profile) && !whyFiltered(check, settings.filter) && !whyNotApplicable(check, profile),
    ),
  );
  // A forecast is never worth the run: a profile may describe what no twin can be.
  const rehearsals = await rehearse(
    run,
    (i) => plans[i]?.filter((check) => shippedChecks().includes(check) && !seemsNotToApply(check, records[i])) ?? [],
  ).catch((): Rehearsal[] => []);
  const parts = sessions.map((session, i): Part => {
    const steps = (plans[i] ?? []).map(({ id }) => [id, rehearsals[i]?.steps.get(id) ?? USUAL_STEP] as const);
    const soFar = (): Step => ({ ms: performance.now(), pieces: piecesMoved(session) });
    const extraMs = session.profile.class === 'bill-validator' ? USUAL_NOTE_MS : 0;
    return { session, itinerary: new Itinerary(steps, soFar, extraMs), worth: new Map() };
  });

  reporter.heading(`${count(stepsAhead(parts), 'check')} will take ${roughly(leftMs(parts))}.`);
  for (const [i, part] of parts.entries()) {
    const [{ session }, rehearsal] = [part, rehearsals[i]];
    if (session.lost) continue;
    const asked = brake.work((scope) => askWorth(session, session.custody.drivers(scope).device));
    part.worth = await asked.catch((): Worth => new Map());
    const name = sessions.length > 1 ? `${session.profile.id} at address ${session.profile.address}: ` : '';
    for (const line of rehearsal ? needsOf(session, rehearsal, part.worth) : []) reporter.say(`  ${name}${line}`);
    if (
      session.profile.class === 'bill-validator' &&
      [...(rehearsal?.steps.values() ?? [])].some(({ pieces }) => pieces)
    )
      reporter.say(
        `  ${name}That allows ${USUAL_NOTE_MS / 1000} s for a note. The time left is corrected by the first few.`,
      );
  }
  return guide(run, parts, reporter);
}

/** A terminal has the time left redrawn, a log gets it now and then, and an operator with each prompt. */
function guide({ brake }: Run, parts: readonly Part[], reporter: ConsoleReporter): Guide {
  const total = stepsAhead(parts);
  const hasPrompts = parts.some(({ session }) => session.custody.rig.operator?.brief !== undefined);
  const isRedrawn = process.stdout.isTTY && !hasPrompts;
  let current: Part | undefined;
  let timer: NodeJS.Timeout | undefined;
  let loggedAt = performance.now();
  return {
    onStart(session, { id }) {
      current = parts.find((part) => part.session === session);
      if (!current?.itinerary.begin(id)) return;
      const place = (): string =>
        `Check ${total - stepsAhead(parts)} of ${total}: ${id}, ${roughly(leftMs(parts))} left`;
      const show = (): void => {
        if (brake.reason) return;
        if (isRedrawn) return reporter.started(place());
        if (performance.now() < loggedAt + LOG_EVERY_MS) return;
        loggedAt = performance.now();
        reporter.say(`....  ${place()}`);
      };
      session.custody.rig.operator?.brief?.({ place, worth: current.worth });
      show();
      if (!hasPrompts) timer = setInterval(show, REDRAW_MS).unref();
    },
    onEnd(result) {
      clearInterval(timer);
      current?.itinerary.end(isDecided(result));
    },
  };
}
