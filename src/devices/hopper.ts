import { fieldOf, given, inconclusive, notApplicable } from '../errors';
import { showReply, succeeded } from '../link/reply';
import type { DispenseForm } from '../profile/schema';
import { Flag, type HopperStatus, flagLabel, flagNames, hasFlag } from '../protocol/hopper';
import { follow } from './hopper-course';
import type { Change } from './hopper-gauges';
import { HopperPayouts, type Payout, type PayoutOptions, addsUp, progressOf, showChange } from './hopper-payouts';

export type { Order } from './hopper-commands';
export type { Course, Reading } from './hopper-course';
export type { Change, Mark } from './hopper-gauges';
export { type Payout, addsUp, progressOf, showChange };

/** How often a payout is begun, if mishaps keep cutting it short. */
const TRIES = 4;
const MAX_PAYOUT_SCALE = 8;
const IDLE_LIMIT_MS = 45_000;
/** Lets the counters catch up with a payout that was given up, so that the next is not charged with its coins. */
const LATE_COUNT_MS = 1500;

/** States that a payout was still running when it had to be. If it was not, `withLongPayout` tries a longer one. */
export function inTime(condition: boolean, otherwise: string): void {
  if (!condition) throw Object.assign(inconclusive(otherwise), { tooLate: true });
}

/** A payout, with the tries before it that a mishap cut short. */
export type Retried = Payout & { readonly mishaps: readonly Payout[] };

/** The driver for a hopper of either kind. It finds the form of dispense that works, and gets over mishaps. */
export class Hopper extends HopperPayouts {
  /** The latest payout of one coin, or of several, that an earlier check saw paid in full. */
  async earlier(size: 'single' | 'several'): Promise<Payout | undefined> {
    const one = await this.amountOf(1);
    return this.taken.findLast(
      ({ ending, asked }) => ending === 'paid' && asked > 0 && asked > one === (size === 'several'),
    );
  }

  /** Whether single-coin mode is on, and a reset does not end it. */
  get paysSingly(): boolean {
    return this.history.stuckFlags.has(Flag.SingleCoinMode);
  }

  /** Offers a proper dispense until it is taken: in each form that it may need, and again after a reset. */
  async offer(asked: number, options: PayoutOptions = {}): Promise<Payout> {
    const { history } = this;
    const [first, ...others] = options.form ? [options.form] : await this.forms();
    const tryForm = async (form: DispenseForm): Promise<Payout> => {
      const found = await this.attempt(asked, { ...options, form });
      if (found.ending !== 'refused' && !options.form) history.form = form;
      return found;
    };
    let payout = await tryForm(first);
    const isRefused = (): boolean => payout.ending === 'refused';
    // What is latched does not always show in a flag.
    const retries = options.asItIs || (history.trouble === 'refused' && !history.form) ? [] : [...others, first];
    for (const form of retries) {
      if (!isRefused()) break;
      if (payout.reply.frame || form === first) await this.clear();
      payout = await tryForm(form);
    }
    if (isRefused() && !options.form && !options.asItIs && history.form && history.trouble !== 'refused') {
      if (asked > 1 && this.paysSingly) history.refusesSeveral = true;
      else await this.whileStarting(async () => (payout = await tryForm(first)).ending !== 'refused');
    }
    if (!options.form && (isRefused() || history.trouble === 'refused'))
      history.trouble = isRefused() ? 'refused' : undefined;
    return payout;
  }

  /** Offers an amount, and again after a jam, an empty bowl or a payout that stops short. Returns however that ended. */
  async persist(asked: number, options: PayoutOptions = {}): Promise<Retried> {
    const { history } = this;
    const mishaps: Payout[] = [];
    for (; ; this.station.retries++) {
      const payout = await this.offer(asked, options);
      const isDry = payout.ending === 'empty' && payout.out === 0;
      const wasDry = history.trouble === 'empty';
      if (payout.ending !== 'refused') history.trouble = isDry ? 'empty' : undefined;
      const isShort = payout.ending === 'short' && addsUp(payout, asked);
      const isMishap = payout.ending === 'jammed' || payout.ending === 'empty' || isShort;
      const isHopeless = isDry && wasDry && (mishaps.length === 0 || mishaps.length > 1);
      if (!isMishap || isHopeless || options.asItIs || mishaps.length + 1 >= TRIES) return { ...payout, mishaps };
      mishaps.push(payout);
      if (isDry && wasDry) await this.rig.operator?.instruct('The hopper seems to be empty. Put more coins in it.');
      if (payout.ending !== 'empty' || wasDry) await this.clear();
    }
  }

  /** The same for a number of coins. Of mixed coins, more may fall. */
  async tryPayout(coins: number, options: PayoutOptions = {}): Promise<Retried> {
    const { history } = this;
    const payout =
      coins > 1 && history.refusesSeveral ? undefined : await this.persist(await this.amountOf(coins), options);
    if (!payout || (payout.ending === 'refused' && coins > 1 && this.paysSingly))
      throw notApplicable(`The hopper pays one coin at a time: a reset leaves ${flagLabel(Flag.SingleCoinMode)} set.`);
    return payout;
  }

  /** Pays coins that the check needs to be paid. */
  async payout(coins: number, options: PayoutOptions = {}): Promise<Retried> {
    const payout = await this.tryPayout(coins, options);
    if (payout.ending === 'paid' || payout.ending === 'caught') return payout;
    throw inconclusive(await this.explain(payout));
  }

  /** Repeats a payout while the exit sensor sees fewer coins than the hopper claims. If that passes, it missed them. */
  async witnessed<T extends Change>(payout: () => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++, this.station.retries++) {
      const change = await payout();
      const isShort = (change.seen ?? Infinity) < this.coinsClaimed(change);
      const isBlind = this.coinsSeen === 0 && this.history.fullPayouts >= TRIES;
      if (tries > 1 && !isShort) this.history.sensorMisses = true;
      if (!isShort || isBlind || tries >= TRIES) return change;
    }
  }

  /** How many coins the hopper says that a payout let out. */
  coinsClaimed({ status, hasStatus, counted }: Change): number {
    return hasStatus && this.unit === 'coins' ? status.paid : counted;
  }

  /** Why a payout that did not end in the coins asked for can show nothing more. */
  async explain(payout: Payout): Promise<string> {
    const { ending, reply, flags } = payout;
    const state = `${showChange(payout)}; flags: ${flags}`;
    if (ending === 'endless') return `A payout did not end (${showChange(payout)}); see ledger.payout-ends.`;
    if (ending === 'jammed') return `The hopper jams (${state}). Clear its disc and exit, and run again.`;
    if (ending === 'empty') return `The hopper found no coins (${state}). Fill it and run again.`;
    if (ending === 'short') return `The hopper stops short (${state}); see hopper.dispense.`;
    if (succeeded(reply)) return `The hopper acknowledges a proper dispense, and does nothing; see hopper.dispense.`;
    const registers = await this.registers();
    const remedy = hasFlag(registers, Flag.PinEnabled)
      ? 'It has a PIN: give that in CCTALK_PIN.'
      : this.history.fullPayouts > 0
        ? 'It took one earlier in this run, and a reset did not help. Switch it off and on, and run again.'
        : 'If it is encrypted, give its algorithm with --cipher; if it has a PIN, set CCTALK_PIN.';
    return `The hopper did not take a proper dispense (${showReply(reply)}; flags: ${flagNames(registers).join(', ') || 'none'}). ${remedy}`;
  }

  /** Shows that the hopper takes a dispense as it now is, unless its last one did. An empty hopper can show that too. */
  async prove(): Promise<void> {
    const { history, device } = this;
    const isProved = history.tookAt !== undefined && history.tookAt >= device.restartedAt;
    if (isProved && (await this.obstacles()).length === 0) return;
    for (let tries = 1; ; tries++) {
      const payout = await this.offer(await this.amountOf(1));
      if (payout.ending === 'paid' || payout.ending === 'empty' || payout.ending === 'short') return;
      if (payout.ending !== 'jammed' || tries >= TRIES) throw inconclusive(await this.explain(payout));
    }
  }

  /** Follows one payout from end to end, unless that has been done. It shows the hopper's pace, and what its count is worth. */
  async learn(): Promise<void> {
    if (this.history.fullPayouts === 0) await this.tryPayout(1);
  }

  /** Runs work that interrupts a payout: with `least` coins, or with more if this hopper or the rig is too quick or too slow for that. */
  async withLongPayout<T>(least: number, work: (coins: number) => Promise<T>): Promise<T> {
    const { longPayouts } = this.history;
    for (let coins = longPayouts.get(least) ?? least, tries = 1; ; tries++) {
      try {
        const result = await work(Math.min(255, coins));
        longPayouts.set(least, coins);
        return result;
      } catch (error) {
        if (!fieldOf(error, 'tooLate') || tries >= TRIES) throw error;
        await this.watch(await this.mark(), LATE_COUNT_MS);
        coins = Math.min(2 * coins, least * MAX_PAYOUT_SCALE);
      }
    }
  }

  /** Starts a payout, and returns as soon as a coin has fallen and at least two more are owed. */
  async startAndCatch(coins: number): Promise<Payout> {
    await this.learn();
    const payout = await this.payout(coins, { catches: true });
    const owed = payout.asked - progressOf(payout, payout.asked);
    inTime(
      payout.ending === 'caught' && owed >= (await this.amountOf(2)),
      'The payout was all but over when it was first seen.',
    );
    return payout;
  }

  /** Pays coins in one payout, for a check that reads the counters on either side. After a mishap it is inconclusive. */
  async pay(coins: number, form?: DispenseForm): Promise<Payout> {
    await this.status();
    await this.dispenseCount();
    const payout = await this.offer(await this.amountOf(coins), { form });
    if (payout.ending === 'paid' || (payout.ending === 'short' && payout.status.unpaid === 0)) return payout;
    throw inconclusive(await this.explain(payout));
  }

  /** Waits for the status to show no payout, and returns each different reading of it. */
  async untilIdle(): Promise<HopperStatus[]> {
    await this.status();
    const course = await follow(this, this.device.time, await this.mark(), {
      isOver: () => false,
      // One reading may be torn (SCH2 manual, Appendix F).
      patienceMs: ({ isRunning }) => (isRunning ? IDLE_LIMIT_MS : 1),
    });
    given(!course.isRunning, `The payout did not end (${showChange(course)}).`);
    return course.readings.map(({ status }) => status);
  }
}
