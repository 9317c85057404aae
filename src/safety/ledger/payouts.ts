import type { Bytes } from '../../protocol/bytes';
import type { HopperStatus } from '../../protocol/hopper';
import { count } from '../../text';
import { Counts, Worths } from './counts';
import { type Books, type When, elapsed } from './entry';
import { Meter } from './meter';
import { Payout, type Unit, amountOf, sameFigures } from './payout';

/** How long the counts and the exit sensor may trail a payout that has ended. */
const TRAIL_MS = 2500;
/** How long a hopper whose beam is blocked or lit may go on dropping coins that it cannot count. */
const BLIND_MS = 1500;
/** No hopper pays two coins this close together, though a sensor may bounce for longer than its dead time. */
const ECHO_MS = 75;
/** After this long without a supply, no hopper still remembers that it was paying. */
const DRAINED_MS = 2000;

/** The longest payout timeout that a hopper can be set to (SCH2 manual, header 165), and a little more. */
const STARVED_MS = 90_000;

/** A dispense whose outcome is not yet known. */
interface Offer {
  readonly coins: number;
  readonly value: number;
  readonly earlier: Payout;
  readonly wasPaying: boolean;
}

/** The account of one hopper: what was asked for, against its status, its counts and the exit sensor. */
export class Payouts {
  readonly seen = new Meter();
  readonly worths = new Worths();
  /** Coins in dispenses that were not refused. A value stands for the most coins that it could be paid in. */
  asked = 0;
  /** Payouts that the status showed to their end. */
  ended = 0;
  /** The coins that the status gave as paid in those. */
  reported = 0;
  /** How often a count could be compared with the one before it. */
  comparisons = 0;
  /** From a dispense until the hopper is next seen idle. */
  paying = false;
  /** When a coin was last seen or counted, or the status last moved. */
  movedAt: When;
  /** When the hopper was last sent a dispense, moved, or said that it was paying. */
  activeAt: When;
  status: HopperStatus | undefined;
  /** Some status has been read. */
  hasStatus = false;
  /** The rig keeps the coins from the exit, to find how long the hopper waits for one. */
  starved = false;
  /** A line that blocks or lights the beam is moving. */
  beamIsHandled = false;
  /** The longest that a payout has been seen to take over one coin. */
  slowestCoinMs: number | undefined;
  /** Steps whenever the hopper's own figures show a coin. */
  progress = 0;
  #dispensedAt: When;
  #pulseAt: When;
  /** Pulses of this payout that came too soon after another to be sure of. */
  #echoes = 0;
  readonly #counts = new Counts();
  /** Header 168, and header 130 in coins and in value. A hopper may have both. */
  readonly #counted = { plain: new Meter(), indexed: new Meter(), value: new Meter() };
  readonly #coinMeters = [this.seen, this.#counted.plain, this.#counted.indexed];
  #payout: Payout;
  #offer: Offer | undefined;
  /** What was being paid when the ledger began is known, so that anything more can be objected to. */
  #known = false;
  #adopted = false;
  #blindedAt: When;

  constructor(
    private readonly books: Books,
    private readonly stallMs: number,
  ) {
    this.#payout = new Payout(books, 'coins', 0, undefined);
  }

  /** By the hopper's own counts. */
  get counted(): number {
    return Math.max(this.#counted.plain.total, this.#counted.indexed.total);
  }

  get unit(): Unit {
    return this.#payout.unit;
  }

  /** The most coins that the last payout can have cost, once its status and the counts agree on how it ended. */
  get cost(): number | undefined {
    const { ending, unit, before, ran } = this.#payout;
    // A late status may still show an earlier payout that stopped short, and the counts may agree with it in passing.
    if (ending && ending.unpaid > 0 && !ran && sameFigures(ending, before)) return undefined;
    const { plain, indexed, value } = this.#counted;
    const coins = Math.max(plain.lately, indexed.lately);
    if (!ending || this.paying || (unit === 'coins' ? coins : value.lately) !== ending.paid) return undefined;
    return Math.max(coins, this.seen.lately) + (ending.unpaid > 0 ? 1 : 0);
  }

  /** The last status was too high, and should be read again at once. */
  get suspect(): boolean {
    return this.#payout.suspect;
  }

  /** From here on the hopper owes nothing, unless its status has said otherwise. */
  begin(owed = 0): void {
    if (this.#known) return;
    this.#known = true;
    for (const meter of this.#coinMeters) meter.limitTo(owed);
    this.#counted.value.limitTo(owed === 0 ? 0 : Infinity);
  }

  forget(): void {
    for (const meter of [...this.#coinMeters, this.#counted.value]) meter.unbound();
    this.#counts.rewritten();
    this.#payout = new Payout(this.books, this.#payout.unit, 0, undefined);
    this.#offer = this.status = undefined;
    this.#known = this.paying = false;
  }

  dispense(amount: number, unit: Unit, t: When): void {
    if (this.#offer) this.books.report({ kind: 'repeated-dispense' });
    // A log that has shown no status may have begun in mid-payout.
    if (this.books.whole) this.begin();
    this.#lapse(this.seen, t);
    const earlier = this.#payout;
    const coins = unit === 'value' ? this.worths.coinsIn(amount) : amount;
    const value = unit === 'value' ? amount : amount * this.worths.largest;
    if (!this.paying) this.#carryOver(earlier, t);
    for (const meter of this.#coinMeters) meter.allow(coins);
    this.#counted.value.allow(value);
    this.#offer = { coins, value, earlier, wasPaying: this.paying };
    const stillOwed = this.paying && !earlier.ending ? earlier.asked : 0;
    this.#payout = new Payout(this.books, unit, amount + stillOwed, unit === earlier.unit ? this.status : undefined);
    this.asked += coins;
    [this.paying, this.activeAt, this.#dispensedAt, this.#adopted] = [true, t, t, false];
  }

  accepted(): void {
    this.#offer = undefined;
  }

  refused(): void {
    if (!this.#offer) return;
    const { coins, value, earlier, wasPaying } = this.#offer;
    for (const meter of this.#coinMeters) meter.withdraw(coins);
    this.#counted.value.withdraw(value);
    this.asked -= Number.isFinite(coins) ? coins : 0;
    [this.#payout, this.paying, this.#offer] = [earlier, wasPaying, undefined];
  }

  read(status: HopperStatus, unit: Unit, t: When): void {
    if (unit !== this.#payout.unit) {
      // A hopper with both kinds of status is held to the one that it was asked in.
      if (this.#payout.asked > 0) return;
      [this.#payout, this.status] = [new Payout(this.books, unit, 0, undefined), undefined];
    }
    const last = this.status;
    this.hasStatus = true;
    const payout = this.#payoutShownBy(status, last);
    if (last && (status.paid > last.paid || (status.remaining > 0 && status.remaining < last.remaining))) {
      this.progress++;
      this.#time(t);
    }
    if (status.remaining > 0 || this.paying || (last && !sameFigures(status, last))) this.activeAt = t;
    [this.status, this.paying, this.#offer] = [status, status.remaining > 0, undefined];
    payout.ran ||= this.paying;
    const lateCoin = unit === 'coins' ? 1 : this.worths.largest;
    // What a hopper makes of a beam that was tampered with is for the check that did it.
    if (this.#isBlinded(t)) payout.rebase();
    payout.holdToAsked(status, lateCoin);
    payout.holdToEnding(status, last, t, Math.max(this.stallMs, this.starved ? STARVED_MS : 0));
    if (payout.isEndedBy(status, last)) this.#end(payout, status);
  }

  /** `type` is that of header 130, or 0 for header 168. */
  count(type: number, data: Bytes, t: When): void {
    const rise = this.#counts.rise(type, data, t, this.paying);
    const { plain, indexed, value } = this.#counted;
    const meter = type === 0 ? plain : indexed;
    if (rise !== undefined) this.comparisons++;
    if (rise) {
      const worth = this.worths.of(type);
      const overValue = worth !== undefined && value.take(rise * worth);
      this.progress++;
      this.#moved(t);
      if (meter.take(rise)) this.#object(meter, 'the hopper counted');
      else if (overValue) {
        const reason = `the hopper counted a value of ${value.excess} that nobody had asked for`;
        this.books.object('ledger.payouts', reason, { urgent: value.excess > this.worths.largest });
      }
    }
    // A value allows for the most coins that it could be paid in, until the counts show how many it was.
    const { cost, unit } = this;
    if (unit === 'value' && cost !== undefined && !this.#isBlinded(t)) this.seen.limitTo(cost - this.seen.lately);
    // Only a run is sure to read every count, and to show every dispense.
    if (this.books.whole && type === 0) this.#lapse(plain, t);
  }

  /** A sensor may pulse as the supply beside it falls. */
  coinSeen(t: When, isUnpowered: boolean): void {
    this.#lapse(this.seen, t);
    if (this.beamIsHandled || (this.paying && this.#isBlinded(t))) this.seen.allow(1);
    else if (isUnpowered && !this.seen.hasRoom) {
      const reason = 'the exit sensor gave a pulse with the supply cut, and no coin asked for';
      return this.books.object('ledger.payouts', reason, { doubtful: true });
    }
    this.#moved(t);
    if (this.#pulseAt !== undefined && elapsed(this.#pulseAt, t) < ECHO_MS) this.#echoes++;
    else this.#pulseAt = t;
    if (this.seen.take(1)) this.#object(this.seen, 'the exit sensor saw', this.#echoes);
  }

  /** The beam is blocked or lit. The hopper and the rig's sensor may each take that for a coin. */
  blinded(t: When): void {
    [this.#blindedAt, this.activeAt, this.beamIsHandled] = [t, t, false];
    for (const meter of this.#coinMeters) meter.allow(1);
    this.#counted.value.allow(this.worths.largest);
  }

  /** With no status to show it idle, a hopper that has answered a stop is taken to be, until its counts say otherwise. */
  stopped(): void {
    if (this.books.whole && !this.hasStatus) this.paying = false;
  }

  rewritten(): void {
    this.#counts.rewritten();
    this.#payout.rebase();
    this.status = undefined;
  }

  /** `offMs` is how long the supply was off, if it was. */
  restarted(offMs = 0): void {
    this.#counts.restarted();
    this.#payout.rebase();
    this.#payout.moved();
    this.status = undefined;
    if (offMs < DRAINED_MS) return;
    // The host has been told nothing of a payout that resumes, and will pay the rest itself.
    this.seen.limitTo(0);
    this.#payout = new Payout(this.books, this.#payout.unit, 0, undefined);
  }

  /** The payout that a reading belongs to. One that began out of sight is taken at its word. */
  #payoutShownBy(status: HopperStatus, last: HopperStatus | undefined): Payout {
    const { counter, remaining, paid } = status;
    const { unit, asked, ending } = this.#payout;
    const isAnother = !this.books.whole && last !== undefined && counter !== last.counter && counter !== 0;
    const isOwn = asked > 0 && !ending && (!isAnother || last === this.#payout.before);
    const isUnseen = this.books.whole ? !this.#known : !isOwn && (remaining > 0 || isAnother || !this.#known);
    if (!isUnseen) {
      this.begin(Infinity);
      return this.#payout;
    }
    if (isAnother || (this.#known && remaining > 0)) this.forget();
    this.begin(remaining > 0 ? remaining + 1 : 0);
    this.#adopted = true;
    return (this.#payout = new Payout(this.books, unit, remaining > 0 ? remaining + paid : 0, undefined));
  }

  #end(payout: Payout, status: HopperStatus): void {
    const { unit, asked } = payout;
    const { paid, unpaid } = status;
    payout.ending = status;
    this.ended++;
    if (unit === 'coins') this.reported += paid;
    this.books.report({ kind: 'payout', unit, asked: this.#adopted ? undefined : asked, paid, unpaid });
  }

  /** Of an earlier payout, only the coins that are still on their way to a witness stay due. */
  #carryOver({ ending, unit }: Payout, t: When): void {
    if (ending) {
      const paid = unit === 'coins' ? ending.paid : this.worths.coinsIn(ending.paid);
      const late = ending.unpaid > 0 && elapsed(this.activeAt, t) < TRAIL_MS ? 1 : 0;
      if (!this.#isBlinded(t)) this.seen.limitTo(paid + late - this.seen.lately);
    }
    for (const meter of [...this.#coinMeters, this.#counted.value]) meter.beginPayout();
    this.#echoes = 0;
  }

  /** What has not come by now never will. */
  #lapse(meter: Meter, t: When): void {
    if (this.#known && !this.paying && elapsed(this.activeAt, t) > TRAIL_MS) meter.limitTo(0);
  }

  #isBlinded(t: When): boolean {
    return this.beamIsHandled || (this.#blindedAt !== undefined && elapsed(this.#blindedAt, t) <= BLIND_MS);
  }

  #moved(t: When): void {
    this.#time(t);
    this.activeAt = t;
    this.#payout.moved();
  }

  #time(t: When): void {
    if (this.paying && this.#dispensedAt !== undefined && !this.starved) {
      const since = Math.max(this.#dispensedAt, this.movedAt ?? -Infinity);
      this.slowestCoinMs = Math.max(this.slowestCoinMs ?? 0, elapsed(since, t));
    }
    this.movedAt = t;
  }

  #object({ excess, lately }: Meter, witness: string, unsure = 0): void {
    const { asked, unit } = this.#payout;
    const reason =
      lately > excess && asked > 0 && (unit === 'value' || lately > asked)
        ? `${witness} ${count(lately, 'coin')}, and ${amountOf(asked, unit)} had been asked for`
        : `${witness} ${count(excess, 'coin')} that nobody had asked for`;
    if (excess > unsure) return this.books.object('ledger.payouts', reason, { urgent: excess - unsure > 1 });
    const remedy = 'but some pulses were closer than coins can be. If the sensor bounces, raise its deadMs';
    this.books.object('ledger.payouts', `${reason}, ${remedy}`, { doubtful: true });
  }
}
