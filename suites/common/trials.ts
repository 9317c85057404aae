import {
  type Acceptor,
  type Bar,
  type CheckContext,
  CoinAcceptor,
  type Ending,
  IN_FLIGHT_MS,
  type Passage,
  given,
  ifPossible,
  isUndecided,
  wasTaken,
} from '../../src/check';

/** So many trials with one ending show that money is kept out. Good money, too, goes unreported or is rejected. */
const TRIALS_NEEDED: Partial<Record<Ending, number>> = { inhibited: 1, unseen: 2, rejected: 5 };
const UNSEEN_AMID_MISHAPS = 4;
const MAX_TRIALS = 12;

/** How far one passage goes to show that the device is shut, where 1 is enough. */
export function proofOfRefusal({ history }: Acceptor, { ending }: Passage): number {
  const needed = ending === 'unseen' && history.hasMissed ? UNSEEN_AMID_MISHAPS : TRIALS_NEEDED[ending];
  return needed ? 1 / needed : 0;
}

const gotIn = (passage: Passage): boolean => wasTaken(passage) || ['swallowed', 'counted'].includes(passage.ending);

/** Up to three feeders, or one if a person has to work it. */
export function automaticFeeders({ rig }: CheckContext, acceptor: Acceptor): number[] {
  const automatic = rig.feeders(acceptor.kind).filter((position) => !acceptor.isHandFed(position));
  return automatic.length > 0 ? automatic.slice(0, 3) : [acceptor.position];
}

/** A feeder can drop two and a person can fumble, so a bad result stands only if it comes again before two good ones. */
export async function confirmed<T>(
  acceptor: Acceptor,
  trial: () => Promise<T>,
  isGood: (result: T) => boolean,
): Promise<T> {
  const badNeeded = acceptor.isHandFed() ? 3 : 2;
  for (let [good, bad] = [0, 0]; ;) {
    const result = await trial();
    if (isGood(result) ? bad === 0 || ++good === 2 : ++bad === badNeeded) return result;
  }
}

export interface Refusal {
  /** The money that is fed, in words. */
  readonly what: string;
  readonly bar: Bar;
  /** Shuts a device that is open, and feeds it. */
  readonly trial: () => Promise<Passage>;
  /** The device cannot be polled before the trial, so the refusal may be of money that a hand fed too soon. */
  readonly isBlind?: boolean;
  /** The least that should open it again. */
  readonly resume?: () => Promise<unknown>;
}

/** Makes trials until they show that money is kept out, or that it gets in. Without `mayDoubt`, one credit is enough. */
export async function tryRefusal(
  acceptor: Acceptor,
  { bar, trial, isBlind = false }: Omit<Refusal, 'what'>,
  mayDoubt = true,
): Promise<{ refused: Passage[]; taken?: Passage }> {
  // Money that came before its time explains a credit in a gap, or a note that was drawn in before the inhibit.
  const isExplicable =
    mayDoubt &&
    (bar === 'watchdog' || (acceptor.kind === 'bill' && (acceptor.isHandFed() || acceptor.history.hasMissed)));
  const refused: Passage[] = [];
  let [proof, takings] = [0, 0];
  for (let trials = 0; trials < MAX_TRIALS; trials++) {
    if (trials > 0) await acceptor.open();
    const wasRested = acceptor.history.trails === true;
    await acceptor.rest();
    const passage = await trial();
    // The credit may belong to the money before, which is another check's business.
    if (passage.ending === 'credit' && mayDoubt && !wasRested && (await acceptor.trails())) continue;
    const weight = Math.min(proofOfRefusal(acceptor, passage), isBlind && acceptor.isHandFed() ? 1 / 2 : 1);
    if (weight > 0) refused.push(passage);
    if (passage.ending === 'rejected' || passage.ending === 'jammed') acceptor.history.hasMissed = true;
    proof = gotIn(passage) ? -1 : proof + weight;
    if (proof >= 0.999) return { refused };
    const isOutweighed = (): boolean =>
      takings <= Math.max(1, refused.filter(({ ending }) => ending !== 'rejected').length);
    if (gotIn(passage) && (takings++, !(isExplicable || passage.ending === 'counted') || !isOutweighed()))
      return { refused, taken: passage };
  }
  given(false, `No ${MAX_TRIALS} trials agreed. The feeder jams, or its money does not come when it is asked for.`);
}

/** Feeds once whatever was inside when an inhibit was set has had its time. A prompt acceptor is tried at once first. */
export async function feedInhibited(acceptor: Acceptor, position = acceptor.position): Promise<Passage> {
  const isHasty = acceptor instanceof CoinAcceptor && acceptor.isPrompt;
  if (!isHasty) await acceptor.pollFor(acceptor.kind === 'coin' ? acceptor.windowMs : IN_FLIGHT_MS);
  const passage = await acceptor.feed(position, 'refused');
  if (!isHasty || !gotIn(passage)) return passage;
  acceptor.history.mayLag = true;
  await acceptor.showAcceptance();
  return { ...passage, ending: 'unclear', events: [] };
}

/** Inhibits every position, and feeds. */
export async function feedBarred(acceptor: Acceptor): Promise<Passage> {
  await acceptor.open([]);
  return feedInhibited(acceptor);
}

/** For a check whose steps may give a credit with nothing fed. A stray coin would not come twice. */
export async function requireNoPhantom(acceptor: Acceptor, steps: () => Promise<unknown>): Promise<void> {
  const isCredited = async (): Promise<boolean> => {
    const reports = acceptor.watch();
    await steps();
    await acceptor.poll();
    return reports().some(({ meaning }) => meaning === 'credit');
  };
  given(!(await isCredited()) || !(await isCredited()), 'A credit comes with nothing fed; see ledger.credits.');
}

/** An accept counter that counts inhibited money too cannot show that money was swallowed. */
async function requireSoundCounter(acceptor: Acceptor): Promise<void> {
  const { kind } = acceptor;
  const { taken } = await tryRefusal(acceptor, { bar: 'mask', trial: () => feedBarred(acceptor) });
  given(
    taken?.ending !== 'counted',
    `An inhibited ${kind} gives no event, and raises the accept counter. Look for it in the cash box, and see ${kind}.counters.`,
  );
}

/**
 * Shows that money is kept out by one thing and nothing else: the device accepts before it and after it. `beforeFailing`
 * may rule out another defect. Says whether `resume` was enough to open the device again.
 */
export async function expectRefused(
  { observe }: CheckContext,
  acceptor: Acceptor,
  refusal: Refusal,
  beforeFailing?: () => unknown,
): Promise<boolean> {
  const { what, bar, resume } = refusal;
  const judge = ({ events, ending }: Passage, held: boolean): void =>
    ending === 'counted'
      ? observe(what, 'no event, and a rise in the accept counter').toSatisfy(held, `no ${acceptor.kind} taken`)
      : observe(what, acceptor.inWords(events)).toSatisfy(held, 'no credit');
  const expectNoneTaken = async (): Promise<Passage[]> => {
    const { refused, taken } = await tryRefusal(acceptor, refusal);
    if (taken) {
      await acceptor.clear();
      if (taken.ending === 'counted') await requireSoundCounter(acceptor);
      await beforeFailing?.();
      judge(taken, false);
    }
    return refused;
  };
  await acceptor.openProven().catch(async (error: unknown) => {
    // Money that gets in is a failure even where none gets in when it should, as with a test that is the wrong way round.
    if (isUndecided(error) && acceptor.history.isDry) await ifPossible(expectNoneTaken);
    throw error;
  });
  for (let isFreshlyShown = false; ; isFreshlyShown = true) {
    const refused = await expectNoneTaken();
    const resumed = resume && (await feedAfter(acceptor, resume));
    const isResumed = resumed !== undefined && wasTaken(resumed);
    if (isResumed && bar === 'watchdog' && (await acceptor.masterIfKnown()) !== 'inhibited')
      acceptor.history.recovery = resumed;
    if (!isResumed && !wasTaken(await feedAfter(acceptor, () => acceptor.open(), true))) {
      // It may have been shut all along, unless it accepted just before the trials.
      await acceptor.restart();
      await acceptor.showAcceptance();
      if (!isFreshlyShown) continue;
    }
    for (const passage of refused) judge(passage, true);
    if (!acceptor.history.refusals.has(bar)) acceptor.history.refusals.set(bar, refused);
    return isResumed;
  }
}

async function feedAfter(acceptor: Acceptor, step: () => Promise<unknown>, again = false): Promise<Passage> {
  await step();
  const passage = await acceptor.feedUntilTaken(acceptor.position, again ? step : undefined);
  await acceptor.empty();
  return passage;
}

/**
 * Shows that the device accepts after some steps. A refusal counts only if it comes twice, with the feeder seen to work.
 * The device is restarted between, so `setUp` brings back the state in which the steps were first taken.
 */
export async function expectAccepted(
  { observe }: CheckContext,
  acceptor: Acceptor,
  what: string,
  steps: () => Promise<unknown>,
  setUp?: () => Promise<unknown>,
): Promise<void> {
  await acceptor.openProven();
  let passage = await feedAfter(acceptor, steps);
  for (let trials = 1; !wasTaken(passage); trials++) {
    await acceptor.restart();
    await acceptor.showAcceptance();
    if (trials === 2) break;
    await setUp?.();
    passage = await feedAfter(acceptor, steps);
  }
  given(passage.ending !== 'jammed', `The ${acceptor.kind} jammed each time. Clear its path.`);
  observe(what, acceptor.inWords(passage.events)).toSatisfy(wasTaken(passage), 'acceptance');
}
