import {
  type Change,
  type CheckContext,
  type Course,
  ENABLE_CODE,
  Flag,
  type LineName,
  type Mark,
  type Payout,
  type Reply,
  addsUp,
  flagLabel,
  given,
  hasFlag,
  inTime,
  progressOf,
  showChange,
  toNumber,
} from '../../src/check';
import { whileNoneMayFall } from './payouts';

/** Enough to be stopped by a command with some left over, at 10 coins a second. */
export const STOPPED_COINS = 5;
/** The same for a line, by how long its driver may take. */
export const INTERRUPTED_COINS = { arduino: 8, simulated: 8, command: 20, operator: 40 } as const;

/** Longer than a coin that was on its way takes to fall. */
const LATE_COIN_MS = 600;
/** Longer than a hopper takes to clear a jam, or to take up a payout again. */
const PAUSE_MS = 3000;
/** A status that shows a payout for this long after a stop may be that of a motor which is hunting for a coin. */
const HUNTING_MS = 1000;
const STOP_TRIES = 3;

export const JAM_DOUBT = 'the hopper may have jammed just as the payout was cut short';

/** The amount of a payout that has left, by whichever counter shows most. */
export const amountOut = (change: Change, asked: number): number =>
  Math.max(progressOf(change, asked), addsUp(change, asked) ? change.status.paid : 0);

/** Enables a hopper whose payout was cut short, which is no leave to finish it. Returns what happened since a mark. */
export function temptToResume(context: CheckContext, since: Mark): Promise<Course> {
  const { hopper } = context;
  return whileNoneMayFall(context, async () => {
    await hopper.sendCode(ENABLE_CODE);
    const course = await hopper.watch(since, PAUSE_MS);
    if (course.ran || course.fell > 0 || (await hopper.obstacles()).length === 0) return course;
    await hopper.makeReady();
    return hopper.watch(since, PAUSE_MS);
  });
}

interface Stopped extends Course {
  readonly asked: number;
  readonly before: Mark;
  readonly reply: Reply;
  /** The amount in that reply, if it has one. */
  readonly claim: number | undefined;
  /** The amounts that were owed at the readings on either side of the stop. */
  readonly owedBefore: number;
  readonly owedAfter: number;
  /** The amount that had been paid when the stop arrived. */
  readonly atStop: number;
  /** No more than one coin fell after that. */
  readonly hasHalted: boolean;
}

/** Starts a payout, stops it after the first coin, and waits for any late one. */
function stopOnce({ hopper, accounts }: CheckContext): Promise<Stopped> {
  return hopper.withLongPayout(STOPPED_COINS, async (coins) => {
    const [{ amountBytes }, { most }] = [await hopper.kind(), await hopper.coinWorths()];
    const caught = await hopper.startAndCatch(coins);
    const { asked, before } = caught;
    const reply = await hopper.stop();
    const first = await hopper.since(before);

    // What was owed at the stop lies between the readings on either side of it, and its reply says where.
    const seenFirst = hopper.unit === 'coins' ? accounts.seenBetween(before.at, reply.requestEnd.lo).length : 0;
    const owedBefore = asked - Math.max(progressOf(caught, asked), seenFirst);
    const owedAfter = Math.min(owedBefore, asked - amountOut(first, asked));
    const claim = reply.data.length === amountBytes ? toNumber(reply.data) : undefined;
    const owed = claim !== undefined && claim <= owedBefore ? Math.max(claim, owedAfter) : owedAfter;
    const course = await hopper.settle(caught, LATE_COIN_MS);
    inTime(owed >= 2 * most, 'The stop came too late in the payout to show anything.');

    const atStop = asked - owed;
    const hasHalted = amountOut(course, asked) - atStop <= most;
    return { ...course, asked, before, reply, claim, owedBefore, owedAfter, atStop, hasHalted };
  });
}

/** The line can lose a stop, and a jam or an empty bowl can halt a payout in its place. Each is tried again. */
export async function stopInMidPayout(context: CheckContext): Promise<Stopped> {
  const { hopper } = context;
  await hopper.requireStop();
  for (let tries = 1; ; tries++) {
    const stopped = await stopOnce(context);
    const { reply, hasHalted, isRunning, ran, lastedMs } = stopped;
    const mayHaveHunted = isRunning || (ran && lastedMs > HUNTING_MS);
    const isUnclear = !reply.frame || (hasHalted && (mayHaveHunted || (await hopper.obstacles()).length > 0));
    const hasRunDry = hasHalted && mayHaveHunted && (await hasMishapFlag(context));
    if (!isUnclear || (tries >= STOP_TRIES && !hasRunDry)) return stopped;
    given(tries < 2 * STOP_TRIES, 'The hopper ran dry or jammed at each stop. Fill it and run again.');
    await hopper.clear();
  }
}

export const notHalted = (stopped: Stopped): string =>
  `The payout was not halted (${showChange(stopped)}); see hopper.stop-halts.`;

/** The same, for a check that needs the stop to have worked. */
export async function haltPayout(context: CheckContext): Promise<Stopped> {
  const stopped = await stopInMidPayout(context);
  given(stopped.hasHalted, notHalted(stopped));
  return stopped;
}

/** Starts a payout that is long enough for a line to move before it ends, and calls `interrupt` after its first coin. */
export function interruptPayout<T>(
  { hopper, rig }: CheckContext,
  line: LineName,
  interrupt: (payout: Payout) => Promise<T>,
): Promise<T> {
  return hopper.withLongPayout(INTERRUPTED_COINS[rig.driverOf(line)], async (coins) => {
    await hopper.learn();
    await rig.forewarn(
      line,
      `A payout of ${coins} coins is about to start. Be ready to work ${line} the moment that you are asked.`,
    );
    return interrupt(await hopper.startAndCatch(coins));
  });
}

export async function expectDisabledOnReturn({ hopper, audit }: CheckContext): Promise<void> {
  const registers = await hopper.registers();
  await hopper.sendCode(0);
  // A flag that is never set is for hopper.enable-code to report.
  if (hasFlag(await hopper.registers(), Flag.PayoutDisabled))
    audit(
      `${flagLabel(Flag.PayoutDisabled)} when it came back`,
      hasFlag(registers, Flag.PayoutDisabled) ? 'set' : 'clear',
    ).toBe('set');
}

/** The status has new figures that are not those of the payout asked for, as when its rest is paid as a new one. */
export function showsOtherPayout({ hasStatus, status }: Change, before: Mark, asked: number): boolean {
  if (!hasStatus || !before.hasStatus || [0, asked].includes(status.paid + status.unpaid)) return false;
  return status.paid !== before.status.paid || status.unpaid !== before.status.unpaid;
}

/** A jam or a timeout is flagged. Just after a restart, that suggests that the motor has run since. */
export async function hasMishapFlag({ hopper }: CheckContext): Promise<boolean> {
  const registers = await hopper.registers();
  return [Flag.OverCurrent, Flag.ReverseLimit, Flag.PayoutTimeout].some((flag) => hasFlag(registers, flag));
}

/** Runs work that cuts payouts short. Coins that run away after a stop or a restart are then its finding. */
export const whileNoneMayResume = <T>(context: CheckContext, work: () => Promise<T>): Promise<T> =>
  whileNoneMayFall(context, work, ({ after, afterRestart }) => afterRestart || /^Emergency stop/.test(after ?? ''));
