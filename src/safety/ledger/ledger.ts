import { type LineName, feederOf } from '../../bench/lines';
import { byteAt, toNumber } from '../../protocol/bytes';
import type { Message } from '../../protocol/envelope';
import { COMMANDS, Header, ReplyHeader, headerName } from '../../protocol/headers';
import { Credits } from './credits';
import { type Books, type When, elapsed } from './entry';
import { type Unit, amountOf, statusIn } from './payout';
import { Payouts } from './payouts';

/** A hopper gives up on a coin after 10 s or so. One that shows no progress for this long never will. */
export const STALLED_MS = 40_000;
/** Each way to restart a device, as a discrepancy names it. */
export const RESTARTS = {
  command: 'Reset device',
  reset: 'a hardware reset',
  powerCut: 'the return of power',
} as const;
const EVENT_BYTES = 11;
const COUNT_BYTES = 3;

export interface LedgerOptions extends Pick<Books, 'report'> {
  /** Set by a run, which shows every exchange and all that is fed. A log may lack any part. */
  readonly whole?: boolean;
  readonly stallMs?: number;
}

const isBeam = (name: LineName): boolean => name === 'optoBlock' || name === 'optoLight';

/** What a standard dispense asks for. What a dispense of nothing does is up to the maker. */
export function askedBy({ header, data }: Message): { amount: number; unit: Unit } | undefined {
  if (header === Header.DispenseHopperValue && data.length === 10)
    return { amount: toNumber(data.slice(8)), unit: 'value' };
  if (header === Header.DispenseHopperCoins && (data.length === 4 || data.length === 9))
    return { amount: byteAt(data, data.length - 1), unit: 'coins' };
  return undefined;
}

/**
 * All the money that moves through one device, of any class. It does no I/O: a run feeds it from the bus and the rig,
 * and `decode` from a log. Wherever a legal reading exists, it is taken.
 */
export class Ledger {
  readonly payouts: Payouts;
  readonly credits: Credits;
  readonly #whole: boolean;
  #cause: { readonly what: string; readonly isRestart: boolean } | undefined;
  #cutAt: When;
  #isCut = false;
  /** The header of the last payout command. */
  #payoutHeader: number | undefined;

  constructor({ report, whole = false, stallMs = STALLED_MS }: LedgerOptions) {
    const books: Books = {
      whole,
      report,
      object: (id, reason, { urgent = false, doubtful } = {}) => {
        const [after, afterRestart] = [this.#cause?.what, this.#cause?.isRestart === true];
        report({ kind: 'discrepancy', id, reason, after, afterRestart, urgent, doubtful });
      },
    };
    this.#whole = whole;
    this.payouts = new Payouts(books, stallMs);
    this.credits = new Credits(books);
  }

  /**
   * A request has its effect even if no reply follows. For a payout command whose amount the ledger cannot read, such
   * as a maker's own, `coins` is the most that it may release.
   */
  asked(request: Message, t: When, coins?: number): void {
    const { header } = request;
    const effect = coins === undefined ? COMMANDS.get(header)?.effect : 'payout';
    if (effect === 'read') return;
    if (effect === 'payout') this.#dispense(request, t, coins);
    else if (header === Header.ResetDevice) this.#restart(RESTARTS.command);
    else if (header === Header.EmergencyStop || header === Header.EmergencyStopValue) this.#after(headerName(header));
    else if (header === Header.RouteBill) this.#after(headerName(header));
    else if (effect === 'control') return;
    else if (!this.#whole) return effect === 'memory' ? this.payouts.rewritten() : this.forget();
    else if (header === Header.WriteDataBlock || effect === 'irreversible') this.payouts.rewritten();
  }

  /** `reply` is the header and data of a valid frame, or nothing if none came. */
  answered({ header, data: sent }: Message, reply: Message | undefined, t: When): void {
    const { payouts, credits } = this;
    if (header === Header.RequestHopperCoinValue && reply?.header !== ReplyHeader.Busy)
      payouts.worths.learn(byteAt(sent, 0), reply?.data ?? []);
    if (!reply) return;
    // A device that still answers has not lost its supply yet.
    if (this.#cutAt !== undefined) this.#cutAt = t;
    const { data } = reply;
    if (reply.header === ReplyHeader.Nak && header === this.#payoutHeader) return payouts.refused();
    if (reply.header !== ReplyHeader.Ack) return;
    switch (header) {
      case Header.ReadBufferedCreditOrErrorCodes:
      case Header.ReadBufferedBillEvents:
        if (data.length >= EVENT_BYTES)
          credits.poll(header === Header.ReadBufferedBillEvents ? 'bill' : 'coin', data, t);
        return;
      case Header.RequestHopperStatus:
      case Header.RequestHopperPollingValue: {
        const unit = header === Header.RequestHopperStatus ? 'coins' : 'value';
        const status = statusIn(data, unit);
        return status && payouts.read(status, unit, t);
      }
      case Header.EmergencyStop:
      case Header.EmergencyStopValue:
        return payouts.stopped();
      case Header.RequestHopperDispenseCount:
      case Header.RequestIndexedHopperDispenseCount:
        if (data.length === COUNT_BYTES)
          payouts.count(header === Header.RequestHopperDispenseCount ? 0 : byteAt(sent, 0) || -1, data, t);
        return;
      default:
        if (header === this.#payoutHeader) payouts.accepted();
        // A maker's own command may have set the counts.
        else if (this.#whole && !COMMANDS.has(header)) payouts.rewritten();
    }
  }

  /** A move may take as long as a person does, so whatever lets money move is booked as it begins. */
  lineWillMove(name: LineName, active: boolean, t: When, byHand: boolean): void {
    if (feederOf(name) && active) {
      this.#after(`a feed from ${name}`);
      this.credits.feed(byHand, t);
    } else if (isBeam(name)) this.payouts.beamIsHandled = true;
    else if (name === 'starve' && active) this.payouts.starved = true;
    else if (name === 'reset') this.#restart(RESTARTS.reset);
    else if (name === 'powerCut' && active) this.#isCut = true;
    else if (name === 'powerCut' && this.#isCut) {
      this.#restart(RESTARTS.powerCut, elapsed(this.#cutAt, t));
      [this.#isCut, this.#cutAt] = [false, undefined];
    }
  }

  lineMoved(name: LineName, active: boolean, t: When): void {
    if (feederOf(name) && !active) this.credits.fedBy(t);
    else if (isBeam(name)) this.payouts.blinded(t);
    else if (name === 'starve') this.payouts.starved = active;
    else if (name === 'powerCut' && active) this.#cutAt ??= t;
  }

  /** The rig's exit sensor saw a coin. */
  coinSeen(t: When): void {
    this.payouts.coinSeen(t, this.#isCut);
  }

  /** Exchanges may be missing here, so what comes next is a new baseline. */
  forget(): void {
    this.payouts.forget();
    this.credits.forget();
    this.#cause = undefined;
  }

  #dispense(request: Message, t: When, coins: number | undefined): void {
    const asked = askedBy(request);
    const { amount = coins, unit = 'coins' } = asked ?? {};
    if (amount === undefined || (amount === 0 && !this.#whole)) return this.forget();
    this.#payoutHeader = request.header;
    this.#after(asked ? `a dispense of ${amountOf(asked.amount, unit)}` : `header ${request.header}`);
    this.payouts.dispense(amount, unit, t);
  }

  #restart(what: string, offMs?: number): void {
    this.#cause = { what, isRestart: true };
    this.payouts.restarted(offMs);
  }

  #after(what: string): void {
    this.#cause = { what, isRestart: false };
  }
}
