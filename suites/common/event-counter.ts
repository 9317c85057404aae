import {
  type Acceptor,
  BUFFERED_EVENTS,
  type BufferChange,
  type CheckContext,
  type EventBuffer,
  type RestartPolls,
  counterSteps,
  given,
  isBlank,
  isEvent,
  isYoung,
  newEvents,
  range,
  ripples,
  showEvents,
} from '../../src/check';
import { feedBarred } from './trials';

const IDLE_POLLS = 30;
const IDLE_TRIALS = 6;
const NO_SOURCE =
  'No event could be raised, and a counter that was 0 proves nothing. Give the bench a feeder or a coinReturn line.';
const MAX_FEEDS = 16;
/** So many statuses may gather during a slow start. */
const MOST_AT_START = 20;

export const showBuffer = ({ counter, events }: EventBuffer): string =>
  `counter ${counter}, events ${showEvents(events)}`;
export const stepsOf = ({ before, after }: BufferChange): number => counterSteps(before.counter, after.counter);

const isEmpty = ({ events }: EventBuffer): boolean => events.every(isBlank);
const isZero = (buffer: EventBuffer): boolean => buffer.counter === 0 && isEmpty(buffer);

/** The counter has stepped for a few new events, and none of them is money. */
const isStatus = (acceptor: Acceptor, { before, after }: BufferChange): boolean =>
  after.counter > 0 &&
  range(1, BUFFERED_EVENTS).includes(stepsOf({ before, after })) &&
  acceptor.takings(newEvents(before, after)).length === 0;

/** Raises events, where those of earlier checks will not do, until the counter has come so far and the buffer shows one. */
async function fill(acceptor: Acceptor, least: number): Promise<EventBuffer> {
  let buffer = await acceptor.poll();
  const isShort = (): boolean => buffer.counter < least || (least > 0 && acceptor.canFeed && isEmpty(buffer));
  for (let tries = 0; tries <= least && isShort(); tries++) {
    await acceptor.open();
    if (!(await acceptor.raiseEvent())) break;
    buffer = await acceptor.poll();
  }
  return buffer;
}

/**
 * `means` is told when it is a second try, so that it can give the device longer. An `earlier` restart of the same
 * kind may serve as the first.
 */
export async function expectCounterCleared(
  { observe, audit, advise }: CheckContext,
  acceptor: Acceptor,
  means: (isRetry: boolean) => Promise<void>,
  earlier?: RestartPolls,
): Promise<void> {
  /** It holds only the step that a device may take so that its next reset shows (Part 2 §3.27.1), or new statuses. */
  const isFresh = (buffer: EventBuffer, { before }: RestartPolls): boolean =>
    acceptor.takings(buffer.events).length === 0 &&
    (isYoung(buffer) || (buffer.counter >= BUFFERED_EVENTS && buffer.counter < before.counter));
  const trial = async (least: number, isRetry: boolean): Promise<RestartPolls> => {
    await fill(acceptor, least);
    return acceptor.restartPolled(() => means(isRetry));
  };

  const opening = earlier && earlier.before.counter > 0 && !isEmpty(earlier.before) ? earlier : await trial(1, false);
  // A low count may be old or new, and if the reply to the very first poll is lost, the retry finds a step taken.
  const isDoubtful = (polls: RestartPolls): boolean =>
    !isYoung(polls.first) || !isFresh(polls.first, polls) || polls.first.counter >= polls.before.counter;
  const isClean = isZero(opening.first) && isFresh(opening.second, opening);
  const again = (polls: RestartPolls): Promise<RestartPolls> =>
    isDoubtful(polls) ? trial(BUFFERED_EVENTS + Math.min(polls.first.counter, MOST_AT_START), true) : trial(0, false);
  let last = isClean ? opening : await again(opening);
  // A second start may gather more statuses than the first did.
  if (!isClean && !isDoubtful(opening) && !isFresh(last.first, last)) last = await again(last);
  const { first, second } = last;

  (isFresh(first, last) ? advise : observe)('the first poll after the restart', showBuffer(first)).toSatisfy(
    isZero(first),
    'counter 0 and an empty buffer',
  );
  audit('the second poll', showBuffer(second)).toSatisfy(
    isFresh(second, last) ||
      (isFresh(first, last) &&
        isStatus(acceptor, { before: first, after: second }) &&
        ripples(first, second, second.counter - first.counter)),
    'the same, or a step for each new status',
  );
  given(opening.before.counter > 0 || !isZero(first), NO_SOURCE);
}

/** A status may come at any time, so events are blamed on the polls only if far fewer come in as long without. */
export async function expectIdleCounter({ time, observe }: CheckContext, acceptor: Acceptor): Promise<void> {
  const what = `the buffer over ${IDLE_POLLS} idle polls`;
  let [polled, unpolled, oddTrials] = [0, 0, 0];

  for (let trials = 0; trials < IDLE_TRIALS; trials++) {
    const reports = acceptor.watch();
    const filled = await fill(acceptor, 1);
    // The poll that first showed the event is the one to compare with: a later one may have consumed it.
    const buffers = [reports().at(-1)?.buffer ?? filled];
    const start = time.now();
    for (let poll = 0; poll < IDLE_POLLS; poll++) buffers.push(await acceptor.poll());
    const changes = buffers
      .slice(1)
      .map((after, i) => ({ before: buffers[i] ?? after, after }))
      .filter(({ before, after }) => showBuffer(before) !== showBuffer(after));

    const odd = changes.find((change) => !isStatus(acceptor, change));
    if (odd && ++oddTrials === 3) return observe(what, showBuffer(odd.after)).toBe(showBuffer(odd.before));
    if (changes.length === 0) {
      observe(what, 'unchanged').toBe('unchanged');
      return given(
        buffers.some(({ counter }) => counter > 0),
        NO_SOURCE,
      );
    }
    polled += changes.length;
    const quiet = acceptor.watch();
    await time.pause(time.now() - start);
    await acceptor.poll();
    unpolled += quiet().length;
  }
  observe(`events in ${IDLE_TRIALS * IDLE_POLLS} idle polls`, polled).toSatisfy(
    polled <= 4 * (unpolled + 2),
    `about as many as the ${unpolled} that came in as long with no polls`,
  );
}

/**
 * Holds every change of the buffer in the run so far to the rule, and raises events until each slot has been seen to
 * take over from the one before, and the last to drop out. Another feeder, inhibited money and `lastResort` are tried
 * for a second kind of event.
 */
export async function expectBufferOrder(
  { observe, rig }: CheckContext,
  acceptor: Acceptor,
  lastResort?: () => Promise<unknown>,
): Promise<void> {
  const { changes } = acceptor.history;
  const telling = (): BufferChange[] => changes.filter((change) => stepsOf(change) < BUFFERED_EVENTS);
  const isOrderly = (change: BufferChange): boolean =>
    range(1, stepsOf(change) || BUFFERED_EVENTS - 1).some((shift) => ripples(change.before, change.after, shift));
  const hasMoved = (slot: number): boolean =>
    telling().some(({ before, after }) => String(before.events[slot]) !== String(after.events[slot]));
  const hasDropped = (): boolean => telling().some(({ before }) => !isBlank(before.events.at(-1) ?? [0, 0]));
  const kinds = (): number =>
    new Set(telling().flatMap(({ after }) => after.events.filter((event) => !isBlank(event)).map(String))).size;
  const isShown = (): boolean => range(0, BUFFERED_EVENTS - 1).every(hasMoved) && hasDropped() && kinds() > 1;

  const other = rig.feeders(acceptor.kind).find((position) => position !== acceptor.position);
  const untried = [
    () => feedBarred(acceptor),
    ...(other === undefined ? [] : [() => acceptor.feedUntilTaken(other)]),
    ...(lastResort ? [lastResort] : []),
  ];
  for (let fed = 0; fed < MAX_FEEDS && !isShown() && telling().every(isOrderly); fed++) {
    await acceptor.open();
    const [raise] = untried;
    const [usual] = (await acceptor.poll()).events;
    if (!raise || fed % 3 !== 1) {
      await acceptor.feedAccepted();
      await acceptor.empty();
      continue;
    }
    await raise();
    const [newest] = (await acceptor.poll()).events;
    if (newest && usual && isEvent(newest, usual)) untried.shift();
  }

  for (const change of telling()) {
    const kept = showEvents(change.before.events.slice(0, -1));
    if (!isOrderly(change) || change === telling().at(-1))
      observe('the buffer after an event', showEvents(change.after.events)).toSatisfy(
        isOrderly(change),
        `the new event, then ${kept}`,
      );
  }
  await expectStepForEach(observe, acceptor);
  given(isShown(), 'Every event was alike, so their order cannot be seen. Add a second feeder.');
}

/** A host reads as many events as the counter has stepped, so a step too many repeats a credit, and one too few hides one. */
async function expectStepForEach(observe: CheckContext['observe'], acceptor: Acceptor): Promise<void> {
  // The wrap, a poll that makes events, and the steps for a coin's credit each have a check of their own.
  const isCoinCredit = ({ before, after }: BufferChange): boolean =>
    acceptor.kind === 'coin' && acceptor.takings(newEvents(before, after)).length > 0;
  const miscounted = (): BufferChange[] =>
    acceptor.history.changes.filter(
      ({ before, after }) =>
        after.counter >= before.counter &&
        after.counter - before.counter < BUFFERED_EVENTS &&
        !ripples(before, after, after.counter - before.counter),
    );
  if (miscounted().some(isCoinCredit)) return;
  // One poll may have caught the firmware between the counter and the buffer.
  for (let tries = 0; tries < 3 && miscounted().length === 1; tries++) {
    await acceptor.showAcceptance();
    await feedBarred(acceptor);
    await acceptor.empty();
  }
  const [, change] = miscounted();
  if (change)
    observe(`what follows ${showBuffer(change.before)}`, showBuffer(change.after)).toSatisfy(
      false,
      'one step for each new event',
    );
}
