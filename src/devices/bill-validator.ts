import { given, ifPossible, notApplicable } from '../errors';
import type { Reply } from '../link/reply';
import type { Span } from '../link/span';
import { byteAt } from '../protocol/bytes';
import {
  BillMode,
  BillStatus,
  ESCROW_EMPTY,
  ROUTE_FAILED,
  type Meaning,
  Route,
  isEvent,
  showEvents,
} from '../protocol/events';
import { Header } from '../protocol/headers';
import {
  Acceptor,
  IN_FLIGHT_MS,
  type NotePlace,
  type Passage,
  type Report,
  type Routing,
  TRAILING_MS,
  eventsOf,
} from './acceptor';

/** The watchdog period of Part 4 §2.2.2. */
export const BILL_WATCHDOG_MS = 5000;
/** Gaps in the polls that trip a sound watchdog, and a slow one. */
export const TRIP_GAPS_MS = [1.12 * BILL_WATCHDOG_MS, 2 * BILL_WATCHDOG_MS] as const;
/** For a check that feeds slow notes several times over. */
export const NOTES_TIMEOUT_MS = 20 * 60_000;
/** How long a note may take one way, until this validator has been seen to do it. */
const LEG_MS = 8000;
/** For a validator that will not give a note back when told to, and does so when its escrow times out. */
const ESCROW_TIMEOUT_MS = 60_000;
const CLEARING_ROUNDS = 4;

/** Where each kind of event leaves the note. */
const PLACE_AFTER: Partial<Record<Meaning, NotePlace>> = {
  credit: 'out',
  swallowed: 'out',
  returned: 'out',
  held: 'held',
  inhibited: 'refused',
  rejected: 'refused',
  jammed: 'jammed',
};

/** The validator will not route the note, or could not. */
const isRefusal = ({ kind, data }: Reply): boolean => kind === 'nak' || (kind === 'data' && data[0] === ROUTE_FAILED);

export const isTripEvent = ({ event }: Report): boolean => isEvent(event, [0, BillStatus.MasterInhibit]);

export class BillValidator extends Acceptor {
  readonly kind = 'bill';
  readonly pollHeader = Header.ReadBufferedBillEvents;
  protected readonly defaultMs = 2.5 * LEG_MS;

  /** A note that is not stopped may go straight on to the stacker, so this is the whole way. */
  protected get acceptMs(): number | undefined {
    const credit = this.paceOf('credit');
    const enterMs = this.#legMs('held');
    return enterMs === undefined ? credit : Math.max(credit ?? 0, enterMs + (this.#legMs('route') ?? LEG_MS));
  }

  /** The bits of the operating mode that the validator supports: as its option flags say, or else as it takes them. */
  async supportedModes(): Promise<number> {
    const all = BillMode.Stacker | BillMode.Escrow;
    const flags = await ifPossible(() => this.device.read(Header.RequestOptionFlags));
    if (flags) return byteAt(flags, 0) & all;
    const mode = await this.mode();
    await this.setMode(mode | all);
    const taken = await this.mode();
    await this.setMode(mode);
    return taken & all;
  }

  async mode(): Promise<number> {
    return byteAt(await this.device.read(Header.RequestBillOperatingMode), 0);
  }

  setMode(mode: number): Promise<void> {
    return this.device.command(Header.ModifyBillOperatingMode, [mode]);
  }

  async requireEscrow(): Promise<void> {
    if (!((await this.supportedModes()) & BillMode.Escrow)) throw notApplicable('The option flags show no escrow.');
  }

  /** Switches escrow on or off, and leaves the stacker as it is. */
  async useEscrow(on: boolean): Promise<void> {
    const mode = await ifPossible(() => this.mode());
    const others = (mode ?? (await this.supportedModes())) & ~BillMode.Escrow;
    const wanted = on ? others | BillMode.Escrow : others;
    if (wanted !== mode) await this.setMode(wanted);
  }

  /** Routes once only: a second try would meet an empty escrow. */
  async route(code: number): Promise<Reply> {
    const first = await this.device.once(Header.RouteBill, [code]);
    const reply = first.kind === 'busy' ? await this.device.ask(Header.RouteBill, [code]) : first;
    if (this.history.note.place === 'held' && code !== Route.Extend && !isRefusal(reply)) this.#place('leaving');
    return reply;
  }

  /** Routes the note in escrow, and follows it out. A command that was lost or refused is sent again, and any if `isRepeated`. */
  async routeOut(code: number, trailMs = TRAILING_MS, isRepeated = false): Promise<Routing> {
    const reports = this.watch();
    const isOut = (): boolean => this.history.note.place !== 'leaving';
    let reply = await this.route(code);
    if (isRefusal(reply)) reply = await this.pollFor(TRAILING_MS).then(() => this.route(code));
    if (isRepeated) await this.device.once(Header.RouteBill, [code]);
    if (!(await this.pollUntil(isOut, this.#patientLegMs())) && !reply.frame) {
      reply = await this.route(code);
      await this.pollUntil(isOut, this.#patientLegMs());
    }
    await (isOut() ? this.watchTrail(trailMs) : this.pollFor(trailMs));
    if (code === Route.Stack && reply.kind === 'ack' && !isOut()) this.history.vanished.push('held');
    return { reply, events: eventsOf(reports()) };
  }

  /** Opens the validator with escrow on or off, and feeds it until it takes a note, or that has become too unlikely. */
  async feedWithEscrow(on: boolean, position = this.position): Promise<Passage> {
    await this.open();
    await ifPossible(() => this.useEscrow(on));
    return this.feedUntilTaken(position, () => this.open());
  }

  /** Has a note held in escrow, for a check that cannot go on without. Returns when it came to rest. */
  async holdNote(): Promise<Span> {
    await this.requireEscrow();
    await this.open();
    await ifPossible(() => this.useEscrow(true));
    const { ending, events } = await this.feedAccepted();
    given(ending === 'held', `The note was not held in escrow (${showEvents(events)}); see bill.escrow-stack.`);
    return this.reports.findLast(({ meaning }) => meaning === 'held')?.at ?? this.polledAt;
  }

  /** Gives back a note that is held, and waits for one that is on its way. Says whether the validator is then empty. */
  async clear(): Promise<boolean> {
    const { history, device } = this;
    await this.poll();
    for (let round = 0; round < CLEARING_ROUNDS && history.note.place !== 'out'; round++) {
      const { note } = history;
      if (note.place === 'held') {
        await this.#giveBack();
        continue;
      }
      if (note.place === 'jammed' && this.canFeed)
        await this.whilePolling(this.rig.forewarn(this.feeder(), 'A note is jammed. Take it out of the validator.'));
      if (await this.pollUntil(() => history.note !== note, note.since + this.#stayMs(note.place) - device.time.now()))
        continue;
      // Many validators report neither the end of a refused note nor that of a jam.
      if (note.place === 'leaving') await this.#giveBack();
      else if (note.place !== 'jammed' || (await this.#isHealthy())) this.#place('out');
      else break;
    }
    return history.note.place === 'out';
  }

  async empty(): Promise<void> {
    if (await this.clear()) return this.rest();
    given(this.history.note.place !== 'jammed', 'A note is jammed in the validator. Take it out.');
    given(false, 'A note is inside, and the validator will not give it back; see bill.escrow-return.');
  }

  /** With no feeder, the watchdog is the source. */
  async raiseEvent(): Promise<boolean> {
    const reports = this.watch();
    if (this.canFeed) await this.feedUntilTaken(this.position, () => this.open());
    for (const ms of this.canFeed ? [] : TRIP_GAPS_MS) {
      if (reports().length > 0) break;
      await this.device.time.waitUntil(this.polledAt.hi + ms);
      await this.poll();
    }
    await this.empty();
    return reports().length > 0;
  }

  protected override async offer(position: number): Promise<Span> {
    this.#place('entering', Infinity);
    try {
      const arrival = await super.offer(position);
      if (this.history.note.place === 'entering') this.#place('entering', arrival.hi);
      return arrival;
    } catch (error) {
      if (this.history.note.place === 'entering') this.#place('entering');
      throw error;
    }
  }

  protected onReport({ event, meaning, at }: Report): void {
    const { note } = this.history;
    const isUnjammed = note.place === 'jammed' && isEvent(event, [0, BillStatus.StackerOk]);
    const place = isUnjammed ? 'out' : PLACE_AFTER[meaning];
    // A return that is reported with a note on its way in may be that of the one before.
    if (!place || (meaning === 'returned' && note.place === 'entering')) return;
    if (note.place === 'leaving' && place === 'out' && at.hi - at.lo < IN_FLIGHT_MS)
      this.device.times.note('bill.route', at.hi - note.since);
    this.#place(place);
  }

  /** The start-up cycle pushes out a note, or reports it anew. */
  protected onRestart(): void {
    if (this.history.note.since < this.device.restartedAt) this.#place('out');
  }

  #place(place: NotePlace, since = this.device.time.now()): void {
    this.history.note = { place, since };
  }

  #legMs(leg: 'held' | 'route'): number | undefined {
    const { validateMs, routeMs } = this.device.profile.bill;
    return this.paceOf(leg, leg === 'held' ? validateMs : routeMs);
  }

  #patientLegMs(): number {
    return 2 * Math.max(LEG_MS, this.#legMs('route') ?? 0);
  }

  /** How long a note may be in one place with no event. */
  #stayMs(place: NotePlace): number {
    if (place === 'entering') return this.windowMs;
    const backMs = Math.max(this.#legMs('route') ?? this.paceOf('credit') ?? LEG_MS, this.#legMs('held') ?? 0);
    return place === 'refused' ? 1.25 * backMs + IN_FLIGHT_MS : this.#patientLegMs();
  }

  async #giveBack(): Promise<void> {
    const { history } = this;
    const reply = await this.route(Route.Return);
    const { note } = history;
    const isOut = (): boolean => history.note !== note;
    const isEmpty = reply.kind === 'data' && reply.data[0] === ESCROW_EMPTY;
    const isObeyed = reply.kind === 'ack' || isEmpty;
    // An escrow that has just timed out is empty, with the note still on its way back.
    const waitMs = isEmpty ? this.#stayMs('refused') : isObeyed ? this.#patientLegMs() : LEG_MS;
    if (await this.pollUntil(isOut, waitMs)) return;
    if (isObeyed) this.#place('out');
    else if (isRefusal(reply) || !(await this.survey.answers(Header.RouteBill)))
      await this.pollUntil(isOut, ESCROW_TIMEOUT_MS);
  }

  async #isHealthy(): Promise<boolean> {
    return byteAt((await ifPossible(() => this.device.read(Header.PerformSelfCheck))) ?? [0], 0) === 0;
  }
}
