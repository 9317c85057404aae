import type { Bytes } from '../../protocol/bytes';
import { BY_COINS, BY_VALUE, type HopperStatus, decodeHopperStatus, showHopperStatus } from '../../protocol/hopper';
import { count } from '../../text';
import { type Books, type When, elapsed } from './entry';

export type Unit = 'coins' | 'value';

/** Once a hopper has booked a coin as unpaid, or every coin as paid, it has this long to show none remaining. */
const GIVEN_UP_MS = 12_000;
/** The same in readings, for a log with no times. */
const GIVEN_UP_READINGS = 3;
/** Such a log shows a stalled payout by this many like readings: 45 s at the quickest usual poll. */
const STALLED_READINGS = 900;

export const amountOf = (amount: number, unit: Unit): string =>
  unit === 'coins' ? count(amount, 'coin') : `a value of ${amount}`;

/** Header 166, or header 133 with two bytes to a figure. */
export function statusIn(data: Bytes, unit: Unit): HopperStatus | undefined {
  const kind = unit === 'coins' ? BY_COINS : BY_VALUE;
  return data.length > 3 * kind.amountBytes ? decodeHopperStatus(data, kind) : undefined;
}

export const sameFigures = (a: HopperStatus, b: HopperStatus | undefined): boolean =>
  a.remaining === b?.remaining && a.paid === b.paid && a.unpaid === b.unpaid;

/**
 * What a hopper's status says of one payout, held against what was asked. One reading may be torn (SCH2 manual,
 * Appendix F), so nothing is concluded from fewer than two.
 */
export class Payout {
  /** The last reading was too high, and the next will say whether that was real. */
  suspect = false;
  /** The status has shown it running. */
  ran = false;
  /** The reading in which the hopper accounted for the payout. */
  ending: HopperStatus | undefined;
  /** The status may go on showing an earlier payout for a while, so only a rise from its lowest figure counts. */
  #floor: number | undefined;
  #objected = 0;
  #still = { since: undefined as When, readings: 0, gaveUp: false };
  #endless = false;

  constructor(
    private readonly books: Books,
    readonly unit: Unit,
    /** 0 for the time before the first dispense. */
    readonly asked: number,
    /** The reading before the dispense. */
    readonly before: HopperStatus | undefined,
  ) {
    this.#floor = before?.paid;
  }

  /** The figures may have changed without a coin moving. */
  rebase(): void {
    this.#floor = undefined;
  }

  /** `lateCoin` is the most that one coin can add to a figure. */
  holdToAsked({ remaining, paid }: HopperStatus, lateCoin: number): void {
    this.#floor = Math.min(this.#floor ?? paid, paid);
    const overpaid = paid - this.#floor - this.asked;
    const urgent = Math.max(overpaid, remaining - this.asked) > lateCoin;
    const weight = urgent ? 2 : Number(overpaid > 0);
    const confirmed = this.suspect;
    this.suspect = weight > this.#objected;
    if (!this.suspect || !confirmed) return;
    [this.suspect, this.#objected] = [false, weight];
    const asked =
      this.asked > 0 ? `${amountOf(this.asked, this.unit)} had been asked for` : 'nothing had been asked for';
    this.books.object('ledger.payouts', `the status shows ${remaining} remaining and ${paid} paid, and ${asked}`, {
      urgent,
    });
  }

  /** Part 2 §3.87: what cannot be paid becomes unpaid, and stops being remaining. */
  holdToEnding(status: HopperStatus, last: HopperStatus | undefined, t: When, stallMs: number): void {
    if (status.remaining === 0 || this.#endless) return;
    if (!sameFigures(status, last) || this.#still.readings === 0) {
      // A figure for coins unpaid may be left over from the payout before.
      const isFresh = status.unpaid !== (this.before ?? last ?? status).unpaid || last?.unpaid === 0;
      const wroteOff = isFresh && status.unpaid >= status.remaining;
      const gaveUp = wroteOff || (status.paid >= this.asked && status.paid > (this.#floor ?? Infinity));
      this.#still = { since: t, readings: 0, gaveUp };
    }
    const { since, gaveUp } = this.#still;
    const readings = ++this.#still.readings;
    const ms = elapsed(since, t);
    this.#endless =
      t === undefined
        ? readings >= (gaveUp ? GIVEN_UP_READINGS : STALLED_READINGS)
        : readings > 1 && ms >= (gaveUp ? GIVEN_UP_MS : stallMs);
    if (!this.#endless) return;
    const stood = t === undefined ? count(readings, 'reading') : `${Math.round(ms / 1000)} s`;
    const twice = status.unpaid > 0 ? ', so the same money is both remaining and unpaid' : '';
    this.books.object(
      'ledger.payout-ends',
      `the payout never ends: for ${stood} the status stood at ${showHopperStatus(status)}${twice}`,
      { urgent: true },
    );
  }

  /** Coins that still fall show that the payout is not stalled, whatever its status says. */
  moved(): void {
    this.#still.readings = 0;
  }

  /** Whether an idle reading is this payout's own end, and not what an earlier one left behind. */
  isEndedBy(status: HopperStatus, last: HopperStatus | undefined): boolean {
    const { counter, remaining, paid, unpaid } = status;
    if (this.ending || remaining > 0 || this.asked === 0) return false;
    const isOwn = !sameFigures(status, this.before) || (last?.remaining ?? 0) > 0 || counter !== this.before?.counter;
    return isOwn && paid + unpaid === this.asked;
  }
}
