import { skipped } from '../errors';
import type { Reply } from '../link/reply';
import { Header } from '../protocol/headers';
import { count } from '../text';
import type { Payouts } from './ledger/payouts';

const STATUSES: readonly number[] = [Header.RequestHopperStatus, Header.RequestHopperPollingValue];

/** The cap on the coins of a whole run, which all its hoppers share. */
export class CoinCap {
  readonly purses: Purse[] = [];

  constructor(readonly max: number) {}

  get spent(): number {
    return this.purses.reduce((sum, purse) => sum + purse.spent, 0);
  }

  /** Why so many more coins cannot be paid, if they cannot. */
  refusal(coins: number): string | undefined {
    if (this.spent + coins <= this.max) return undefined;
    const remedy = Number.isFinite(coins) ? ` Raise --max-coins to ${this.spent + coins} or more.` : '';
    const fell = this.purses.reduce((sum, { paid, seen }) => sum + Math.max(paid, seen), 0);
    const charged = fell < this.spent ? ` that may have been paid (${fell} counted)` : '';
    return `It could pay ${count(coins, 'coin')} on top of ${this.spent}${charged}, past the cap of ${this.max}.${remedy}`;
  }
}

/**
 * One hopper's share of the cap. A dispense is charged before it is sent. What was refused or left unpaid is given back
 * only once the hopper has been seen idle, with a dispense count that agrees.
 */
export class Purse {
  requested = 0;
  #charged = 0;
  /** What was refused, and the ledger's figures at the time. */
  #refused: { coins: number; counted: number; comparisons: number } | undefined;
  /** What the last dispense was charged, if it was taken and has not been settled. */
  #taken = 0;
  #unanswered = false;

  constructor(
    private readonly cap: CoinCap,
    private readonly payouts: Payouts,
  ) {
    cap.purses.push(this);
  }

  /** By the device's dispense count, or by its status if no count could be read. */
  get paid(): number {
    return this.payouts.comparisons > 0 ? this.payouts.counted : this.payouts.reported;
  }

  /** By the rig's exit sensor. */
  get seen(): number {
    return this.payouts.seen.total;
  }

  get spent(): number {
    return Math.max(this.#charged, this.paid, this.payouts.reported, this.seen);
  }

  charge(coins: number): void {
    if (this.#unanswered)
      throw skipped('The last dispense got no answer, and none may follow until the hopper status has been read.');
    const refusal = this.cap.refusal(coins);
    if (refusal) throw skipped(refusal);
    this.#charged = this.spent + coins;
    this.requested += coins;
    this.#taken = 0;
    this.#unanswered = true;
  }

  /** Learns from each reply, once the ledger has. `charged` is what its request cost, if it was a dispense. */
  witness({ header, kind }: Reply, charged: number | undefined): void {
    const { counted, comparisons, paying, hasStatus, cost } = this.payouts;
    const refused = this.#refused;
    // A hopper with no status is idle once it has been stopped.
    if (!hasStatus && !paying) this.#unanswered = false;
    if (charged !== undefined) {
      this.#unanswered = kind === 'silence' || kind === 'garbled' || kind === 'busy';
      this.#taken = kind === 'nak' ? 0 : charged;
      if (kind === 'nak') this.#refused = { coins: (refused?.coins ?? 0) + charged, counted, comparisons };
    } else if (kind === 'data' && STATUSES.includes(header)) {
      this.#unanswered = false;
    } else if (refused && comparisons > refused.comparisons && (counted !== refused.counted || !paying)) {
      if (counted === refused.counted) this.#charged -= refused.coins;
      this.#refused = undefined;
    } else if (cost !== undefined) {
      this.#charged -= Math.max(0, this.#taken - cost);
      this.#taken = 0;
    }
  }
}
