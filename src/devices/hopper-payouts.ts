import { given } from '../errors';
import { type Reply, succeeded } from '../link/reply';
import type { DispenseForm } from '../profile/schema';
import { Flag, flagNames, hasFlag, showHopperStatus } from '../protocol/hopper';
import { HopperCommands, type Order } from './hopper-commands';
import { type Course, follow } from './hopper-course';
import type { Change, Mark } from './hopper-gauges';
import type { HopperHistory } from './hopper-history';

/** Under these names the hopper's own times are kept: its longest wait for a coin, and its mean time for one. */
const [COIN_TIME, PACE] = ['hopper.coin', 'hopper.pace'];
/**
 * How long a status may stand still, and how long if it also shows the payout to be over. The ledger reports a payout
 * that never ends, so it is outwaited. A starved one is for hopper.empty to report, so there the ledger is forestalled.
 */
const STALL_MS = { usual: { waiting: 41_000, over: 13_000 }, starved: { waiting: 88_000, over: 10_000 } };
/** The ledger may halt such a payout this long before the wait here is up. */
const LEDGER_LEAD_MS = 1500;
/** The times for a coin of the fastest and the slowest hoppers. */
const PACE_MS = { fastest: 80, slowest: 1200 };
/** So many payouts must be seen to stay ended before the next is taken at its word. */
const CLEAN_ENDS = 2;
/** How long a payout may take to show at all, and how long one counter may trail the others. */
const START_MS = 4000;
const CATCH_UP_MS = 2500;
/** The window in which a coin would fall, before any has been seen to, and its bounds afterwards. */
const WINDOW_MS = { unknown: 1500, least: 400, most: 4000 };
/** A payout that waits this long for a coin, and then gives up, has found none. */
const FOUND_NONE_MS = 900;
/** Coins beyond those asked for, after which there is no more to learn from a payout. */
const OVERRUN_COINS = 2;
/** More than any check asks for. */
const RUNAWAY_COINS = 300;

/**
 * `refused`: nothing moved. `jammed`: a flag says why it stopped short. `empty`: it gave up waiting for a coin.
 * `short`: it stopped for no reason that shows. `caught`: it is still running, as the check wanted.
 */
export type Ending = 'paid' | 'refused' | 'jammed' | 'empty' | 'short' | 'endless' | 'caught';

/** One dispense, and all that came of it. */
export interface Payout extends Course, Order {
  readonly before: Mark;
  readonly reply: Reply;
  readonly ending: Ending;
  /** The flags that were set at its end, if it stopped short. */
  readonly flags: string;
}

export interface PayoutOptions {
  readonly form?: DispenseForm;
  /** Return as soon as a coin has fallen. */
  readonly catches?: boolean;
  /** The check has seen to it that no coin can come. */
  readonly starved?: boolean;
  /** The check has set the hopper up, and a reset would undo that. */
  readonly asItIs?: boolean;
  /** Watch for coins that follow the end, though earlier payouts had none. */
  readonly lingers?: boolean;
}

export const showChange = ({ status, hasStatus, fell }: Change): string =>
  hasStatus ? showHopperStatus(status) : `no status; coins that fell: ${fell}`;

/** The most that any counter says has left, of an amount that was asked for. */
export function progressOf({ status, hasStatus, out }: Change, asked: number): number {
  if (!hasStatus) return out;
  return Math.max(out, status.remaining > 0 ? asked - status.remaining : 0);
}

/** The status shows no payout, and adds up to an amount. */
export const addsUp = ({ status, hasStatus }: Change, asked: number): boolean =>
  hasStatus && status.remaining === 0 && status.paid + status.unpaid === asked;

/** A status that has coins remaining, though it has also booked them as unpaid, or all have fallen. */
function showsItsEnd({ status, out }: Change, before: Mark, asked: number): boolean {
  // Until a payout ends, some hoppers show what the one before it left unpaid.
  return out >= asked || (status.unpaid > 0 && !(before.hasStatus && status.unpaid === before.status.unpaid));
}

/** How long a payout ran on after its last coin. */
function lastWaitMs({ readings, status }: Course): number {
  const lastCoin = readings.find((one) => one.status.remaining > 0 && one.status.paid === status.paid);
  return lastCoin ? (readings.at(-1)?.hi ?? 0) - lastCoin.hi : 0;
}

const TAKEN = new WeakMap<HopperHistory, Payout[]>();

/** Follows what a hopper does about a command, until it shows how that ended. */
export class HopperPayouts extends HopperCommands {
  /** The dispenses that it has taken in this run, whichever check sent them. */
  get taken(): readonly Payout[] {
    return TAKEN.get(this.history) ?? [];
  }

  /** Longer than this hopper takes over a coin. */
  get windowMs(): number {
    const ms = this.device.times.limit(COIN_TIME, { defaultMs: WINDOW_MS.unknown, leastMs: WINDOW_MS.least });
    return Math.min(ms, WINDOW_MS.most);
  }

  /** No longer than this hopper takes over a coin. */
  get paceMs(): number {
    return Math.max(PACE_MS.fastest, (this.device.times.shortest(PACE) ?? 0) / 2);
  }

  /** Watches until no counter has moved for a window, or for `leastMs`, and returns what has happened since a mark. */
  watch(mark: Mark, leastMs = 0): Promise<Course> {
    return this.#watch(mark, leastMs, ({ fell }) => fell > 0);
  }

  /** The same after a payout, whose coins each counter is given time to show. */
  settle({ before }: Pick<Payout, 'before'>, leastMs = 0): Promise<Course> {
    return this.#watch(before, leastMs, () => true);
  }

  /** Sends one dispense to a hopper that is made ready for it, and follows it. */
  async attempt(asked: number, options: PayoutOptions = {}): Promise<Payout> {
    await (options.asItIs ? this.open() : this.makeReady());
    let before = await this.mark();
    if (before.hasStatus && before.status.remaining > 0) {
      await this.clear();
      await this.open();
      before = await this.mark();
      given(
        !before.hasStatus || before.status.remaining === 0,
        'Even after a reset, the status shows a payout that nobody asked for; see ledger.payouts.',
      );
    }
    given(
      before.hasStatus || before.counts !== undefined || this.coinsSeen > 0,
      'Neither the status nor the dispense count can be read, so no payout can be followed; see hopper.command-set.',
    );
    const order = await this.order(asked, options.form);
    return this.followUp(order, before, await this.send(order), options);
  }

  /** Follows a dispense that has been sent. Its reply is only a claim: the counters say whether it was taken. */
  async followUp(order: Order, before: Mark, reply: Reply, options: PayoutOptions = {}): Promise<Payout> {
    const payout = await this.#follow(order, before, reply, options);
    const hasStepped = payout.hasStatus && before.hasStatus && payout.status.counter !== before.status.counter;
    if (payout.ending !== 'refused' || (succeeded(reply) && hasStepped))
      TAKEN.set(this.history, [...this.taken, payout]);
    return payout;
  }

  async #follow(order: Order, before: Mark, reply: Reply, options: PayoutOptions): Promise<Payout> {
    const { history, device } = this;
    const { asked } = order;
    const { least, most } = await this.coinWorths();
    const isNew = ({ status, hasStatus }: Course): boolean =>
      hasStatus && before.hasStatus && (status.paid !== before.status.paid || status.unpaid !== before.status.unpaid);
    const hasMoved = (course: Course): boolean => course.ran || course.fell > 0 || (succeeded(reply) && isNew(course));
    const isCaught = (course: Course): boolean =>
      options.catches === true &&
      (course.fell > 0 || (course.ran && course.isRunning && course.status.remaining < asked));
    const isOverrun = ({ fell }: Course): boolean => fell > asked / least + OVERRUN_COINS;
    // A late status may still show an earlier payout of the same amount, which stopped short.
    const mayBeStale = (course: Course): boolean => course.status.unpaid >= most && !course.ran && !isNew(course);
    const isAccounted = (course: Course): boolean =>
      course.hasStatus
        ? addsUp(course, asked) && this.#agrees(course) && !mayBeStale(course)
        : course.out > asked - most;
    let hasStalled = false as boolean;

    const course = await follow(this, device.time, before, {
      dueMs: asked <= most && !options.starved ? device.times.shortest(COIN_TIME) : undefined,
      isOver: (found) =>
        isOverrun(found) ||
        isCaught(found) ||
        ((hasMoved(found) || (asked < least && succeeded(reply))) && isAccounted(found)),
      patienceMs: (found) => {
        if (found.isRunning) {
          const waitingMs = this.#timeoutMs(options);
          const { over } = STALL_MS[options.starved ? 'starved' : 'usual'];
          const stallMs = showsItsEnd(found, before, asked) ? over : waitingMs;
          hasStalled = found.stillMs > stallMs - LEDGER_LEAD_MS;
          return options.starved ? stallMs : waitingMs;
        }
        if (hasMoved(found)) return Math.max(found.ran ? CATCH_UP_MS : START_MS, 2 * this.windowMs);
        if (asked === 0) return WINDOW_MS.least;
        if (reply.kind === 'nak') return this.windowMs;
        // A hopper may show nothing until its last coin has fallen.
        return Math.max(START_MS, 2 * this.windowMs) + (succeeded(reply) ? (PACE_MS.slowest * asked) / most : 0);
      },
    });

    const payout = { ...order, ...course, before, reply, flags: '' };
    if (!hasMoved(course) && !(succeeded(reply) && asked < most)) return { ...payout, ending: 'refused' };
    history.tookAt = device.time.now();
    if (isCaught(course)) return { ...payout, ending: 'caught' };
    if ((course.isRunning && !isOverrun(course)) || (hasStalled && !options.starved))
      return this.#abandon(payout, options);
    // Of mixed coins, a hopper rightly leaves unpaid what the next coin might exceed (Part 2 §3.90.1.11).
    const left = asked - Math.max(course.out, course.hasStatus ? course.status.paid : 0);
    if (left >= most || (left > 0 && (await this.#metMishap(left >= least)))) return this.#explain(payout);
    if (!options.starved) this.#learnFrom(course, asked);
    return { ...payout, ...(await this.#seeOut(payout, options)), ending: 'paid' };
  }

  #watch(mark: Mark, leastMs: number, hasPaid: (course: Course) => boolean): Promise<Course> {
    return follow(this, this.device.time, mark, {
      isOver: ({ fell }) => fell > RUNAWAY_COINS,
      patienceMs: (course) => {
        const isUnsettled = course.isRunning || (hasPaid(course) && !this.#agrees(course));
        return Math.max(leastMs, this.windowMs + (isUnsettled ? CATCH_UP_MS : 0));
      },
    });
  }

  /** Waits for coins that follow a payout's end, so that they are laid to it and not to whatever comes next. */
  async #seeOut(payout: Omit<Payout, 'ending'>, { lingers }: PayoutOptions): Promise<Change> {
    const { history } = this;
    if (!lingers && (history.cleanEnds >= CLEAN_ENDS || payout.asked === 0)) return payout;
    const { status, hasStatus, counted, worth, seen, fell, out } = await this.watch(payout.before);
    history.cleanEnds = fell === payout.fell ? history.cleanEnds + 1 : -Infinity;
    return { status, hasStatus, counted, worth, seen, fell, out };
  }

  /** Whether the count and the sensor have caught up with the status. One that is known not to work is not waited for. */
  #agrees({ status, hasStatus, worth, counted, seen }: Change): boolean {
    const hasCount = worth !== undefined && this.trustsCount;
    const coins = hasCount ? counted : hasStatus && this.unit === 'coins' ? status.paid : seen;
    const isBlind = this.coinsSeen === 0 && this.history.fullPayouts > 2;
    return (!hasCount || !hasStatus || worth === status.paid) && (seen === undefined || isBlind || seen === coins);
  }

  #timeoutMs({ starved }: PayoutOptions): number {
    const { waiting } = STALL_MS[starved ? 'starved' : 'usual'];
    const declaredMs = this.station.profile.hopper.payoutTimeoutMs;
    if (declaredMs === undefined) return waiting;
    const promisedMs = this.device.times.limit('hopper.timeout', { declaredMs, defaultMs: waiting }) + LEDGER_LEAD_MS;
    return starved ? promisedMs : Math.max(waiting, promisedMs);
  }

  #learnFrom(course: Course, asked: number): void {
    const { status, hasStatus, worth, longestWaitMs, lastedMs, fell, seen } = course;
    if (fell === 0 && !(hasStatus && status.paid > 0)) return;
    this.history.fullPayouts++;
    this.device.times.note(COIN_TIME, longestWaitMs);
    if (fell > 1) this.device.times.note(PACE, (lastedMs - longestWaitMs) / (fell - 1));
    if (worth === undefined) return;
    const isSeenRight = seen !== undefined && seen > 0 && seen === course.counted;
    this.history.countIsSound = addsUp(course, asked) ? worth === status.paid || isSeenRight : worth > 0;
  }

  /** Whether it was a jam or an empty bowl, and not the hopper's choice, that left less than a coin of a value unpaid. */
  async #metMishap(couldBePaid: boolean): Promise<boolean> {
    const registers = await this.registers();
    if (hasFlag(registers, Flag.UseOtherHopper)) return false;
    // With one register, a timeout is also how a hopper says that it found no coin small enough.
    const ranDry = couldBePaid && registers.length > 1 && hasFlag(registers, Flag.PayoutTimeout);
    return ranDry || (await this.#isBarred());
  }

  async #isBarred(): Promise<boolean> {
    return (await this.obstacles()).some((flag) => flag !== Flag.SingleCoinMode);
  }

  async #explain(payout: Omit<Payout, 'ending'>): Promise<Payout> {
    const registers = await this.registers();
    const flags = flagNames(registers).join(', ') || 'none';
    // A supply that sags under the motor's load restarts the hopper.
    const hasRestarted = payout.hasStatus && payout.status.counter === 0 && hasFlag(registers, Flag.PayoutDisabled);
    if (hasRestarted || (await this.#isBarred())) return { ...payout, flags, ending: 'jammed' };
    const foundNone = !payout.hasStatus || (payout.status.unpaid > 0 && lastWaitMs(payout) > FOUND_NONE_MS);
    return { ...payout, flags, ending: foundNone || hasFlag(registers, Flag.PayoutTimeout) ? 'empty' : 'short' };
  }

  /** Halts a payout that does not end by itself. */
  async #abandon(payout: Omit<Payout, 'ending'>, { starved }: PayoutOptions): Promise<Payout> {
    const stood = payout.readings.findLast(({ status }) => status.remaining > 0)?.status ?? payout.status;
    await this.stop();
    const { status, hasStatus } = await this.mark();
    if (!hasStatus || status.remaining > 0) await this.clear();
    if (!starved) this.history.endless = showHopperStatus(stood);
    return { ...payout, status: stood, ending: 'endless' };
  }
}
