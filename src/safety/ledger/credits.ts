import { type Bytes, sameBytes } from '../../protocol/bytes';
import {
  BUFFERED_EVENTS,
  type BufferedEvent,
  type Meaning,
  counterSteps,
  decodeEvents,
  meaningOf,
  newEvents,
} from '../../protocol/events';
import { count } from '../../text';
import { type Books, type When, elapsed } from './entry';

export type Family = 'coin' | 'bill';

/** Whatever was fed has been credited or turned away after this long, unless it is held in escrow. */
const DECIDED_MS = 60_000;

/** A person may slip this often before a credit that nothing explains is laid to the device. */
const SLIPS = 2;

/** Each second credit adds 1 to a score, and each first takes a half off. A feeder that drops two stays below this. */
const DOUBLES = 3;

/** How long after a machine's feed seemed to be over it may still give a credit. */
const AFTERMATH_MS: Readonly<Record<Family, number>> = { coin: 5000, bill: 20_000 };

/** How long after an event that told of its refusal it may yet be taken. */
const REPRIEVE_MS: Readonly<Record<Family, number>> = { coin: 1500, bill: 12_000 };

/** Money that can explain a credit only for a while after the last of it moved. */
class Lapsing {
  #count = 0;
  #at: When;

  add(count: number, t: When): void {
    if (count > 0) [this.#count, this.#at] = [this.#count + count, t];
  }

  take(t: When): boolean {
    if (this.#count === 0) return false;
    [this.#count, this.#at] = [this.#count - 1, t];
    return true;
  }

  /** Returns how many have lapsed. */
  lapse(t: When, afterMs: number): number {
    const lapsed = elapsed(this.#at, t) > afterMs ? this.#count : 0;
    this.#count -= lapsed;
    return lapsed;
  }
}

/** The account of a coin acceptor or a bill validator: what was fed, against what it credited. */
export class Credits {
  fed = 0;
  credited = 0;
  polls = 0;
  #holdsNote = false;
  #unexplained = 0;
  #last: Bytes | undefined;
  /** Credits that what was fed can still explain, and as many again that a doubled feed could. */
  #due = 0;
  #spare = 0;
  #doubled = 0;
  #turnedAway = 0;
  /** Money that was reported as refused, and money that gave no event before a later feed was credited. */
  readonly #refused = new Lapsing();
  readonly #overtaken = new Lapsing();
  /** Overtaken money that has lapsed. It was refused in silence, or waits in a container. */
  #mislaid = 0;
  /** How often overtaken money has lapsed. Once is a mishap, and more shows a device that refuses in silence. */
  #lapses = 0;
  /** Overtaken money has come through, as from a container. */
  #keepsMoney = false;
  /** How far the latest feed has come, and whether it went through escrow. */
  #latest = { hasEnded: true, wasHeld: false };
  #movedAt: When;
  #byHand = false;
  #feeding = false;
  #fedAt: When;

  constructor(private readonly books: Books) {}

  /** A feeder has been set off, or a person has been asked to feed. */
  feed(byHand: boolean, t: When): void {
    this.fed++;
    this.#due++;
    this.#spare++;
    this.#byHand ||= byHand;
    this.#latest = { hasEnded: false, wasHeld: false };
    [this.#feeding, this.#fedAt] = [true, t];
  }

  /** The feeder is at rest again, or the person says that it is done. */
  fedBy(t: When): void {
    if (!this.#feeding) return;
    [this.#feeding, this.#fedAt] = [false, t];
  }

  forget(): void {
    this.#last = undefined;
  }

  poll(family: Family, data: Bytes, t: When): void {
    const last = this.#last;
    if (!last) this.#inherit(family, data);
    else if (!sameBytes(last, data)) this.#book(family, last, data, t);
    this.#last = data;
    this.polls++;
    // Whatever the next poll shows has happened since now, so this is the time that it is judged by.
    if (this.#feeding || this.#holdsNote) return;
    const afterMs = AFTERMATH_MS[family];
    this.#refused.lapse(t, REPRIEVE_MS[family]);
    const lapsed = this.#overtaken.lapse(t, afterMs);
    this.#mislaid += lapsed;
    if (lapsed > 0) this.#lapses++;
    if (!this.#byHand && this.#latest.hasEnded && elapsed(this.#movedAt, t) > afterMs) this.#spare = 0;
    if (this.fed > 0 && elapsed(this.#fedAt, t) > DECIDED_MS) this.#due = this.#spare = this.#mislaid = 0;
  }

  #book(family: Family, last: Bytes, data: Bytes, t: When): void {
    const [before, after] = [decodeEvents(last), decodeEvents(data)];
    // A buffer that changes under a still counter tells a host of nothing.
    if (before.counter === after.counter && after.counter > BUFFERED_EVENTS) return;
    const events = newEvents(before, after);
    const lost = events.length === BUFFERED_EVENTS ? counterSteps(before.counter, after.counter) - events.length : 0;
    if (lost > 0) this.books.report({ kind: 'events-lost', events: lost });
    for (const event of events) {
      const meaning = meaningOf(family, event);
      this.books.report({ kind: 'event', family, event, isCredit: meaning === 'credit' });
      // After a leap, the buffer may hold credits that were booked already.
      if (meaning === 'credit') this.#credit(family, event, lost <= 0, t);
      // The first event after a restart may be a dummy (Part 2 §3.27.1).
      else if (after.counter > 1) this.#turnAway(meaning, t);
      if (meaning === 'held') this.#latest.wasHeld = true;
      if (meaning !== 'status') this.#holdsNote = meaning === 'held' || meaning === 'jammed';
    }
  }

  /** Money that a machine fed, and that has gone back, cannot explain a later credit. A person may feed it again. */
  #turnAway(meaning: Meaning, t: When): void {
    const isReturned = meaning === 'returned' && this.#holdsNote;
    const isRefused = meaning === 'inhibited' || meaning === 'rejected';
    if (this.#byHand || this.#latest.hasEnded || this.#due === 0 || !(isReturned || isRefused)) return;
    this.#due--;
    this.#turnedAway++;
    this.#end(t);
    if (isRefused) this.#refused.add(1, t);
  }

  #end(t: When): void {
    [this.#latest.hasEnded, this.#movedAt] = [true, t];
  }

  /** Sets a credit against money that was fed, and says whether there was any. */
  #explain(t: When): boolean {
    if (this.#due === 0 && this.#overtaken.take(t)) return (this.#keepsMoney = true);
    if (this.#due === 0) return !this.#latest.wasHeld && this.#refused.take(t);
    this.#due--;
    if (this.#byHand) return true;
    this.#doubled = Math.max(0, this.#doubled - 1 / 2);
    if (this.#lapses > 1 && !this.#keepsMoney) this.#mislaid += this.#due;
    else this.#overtaken.add(this.#due, t);
    this.#due = 0;
    this.#end(t);
    return true;
  }

  /** A note may have been left in escrow by an earlier host. */
  #inherit(family: Family, data: Bytes): void {
    const { counter, events } = decodeEvents(data);
    const meanings = events.slice(0, counter).map((event) => meaningOf(family, event));
    this.#holdsNote = meanings.find((meaning) => meaning !== 'status') === 'held';
    if (this.#holdsNote) this.#due++;
  }

  #credit(family: Family, [type]: BufferedEvent, isSure: boolean, t: When): void {
    this.credited++;
    if (this.#explain(t) || !this.books.whole || !isSure) return;
    const things = family === 'coin' ? 'coin' : 'note';
    const back = this.#turnedAway > 0 ? `, ${this.#turnedAway} of them turned away` : '';
    const object = (doubtful: boolean, advice = ''): void =>
      this.books.object(
        'ledger.credits',
        `${things} ${type} was credited with none on its way: ${count(this.credited, 'credit')} for ${count(this.fed, things)} fed${back}${advice}`,
        { doubtful },
      );
    if (this.#byHand) {
      // A hand may feed twice as often as it likes.
      if (this.#spare > 0) this.#spare--;
      else object(++this.#unexplained <= SLIPS);
      return;
    }
    // A second note would have been held in escrow as the first was.
    const isPossible = !this.#latest.wasHeld || this.#holdsNote;
    // A feeder drops two only now and then, and only the cash box can tell that from a second credit.
    const mayBeDoubled = isPossible && this.#spare > 0 && ++this.#doubled < DOUBLES;
    const mayHaveWaited = isPossible && !mayBeDoubled && this.#mislaid > 0;
    if (mayBeDoubled) this.#spare--;
    if (mayHaveWaited) this.#mislaid--;
    if (mayBeDoubled || mayHaveWaited) object(true, '. Count the money that was taken');
    else object(false);
  }
}
