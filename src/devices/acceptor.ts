import type { FeederKind, LineName } from '../bench/lines';
import { given, skipped } from '../errors';
import { showReply } from '../link/reply';
import type { Span } from '../link/span';
import { type Bytes, byteAt, filled, hasPosition, hex, maskOf, toText } from '../protocol/bytes';
import {
  BUFFERED_EVENTS,
  type BufferedEvent,
  type EventBuffer,
  counterSteps,
  decodeEvents,
  showEvents,
} from '../protocol/events';
import { Header } from '../protocol/headers';
import { quoted } from '../text';
import type { Controls } from './controls';
import type { Device } from './device';
import type { Survey } from './survey';

/** How long to poll on for an event that trails another. */
export const SETTLE_MS = 200;
/** The pause before a refused coin or note is fed again. A device may answer for a while before it can accept. */
export const REFEED_MS = 1500;

/** What coin acceptors and bill validators have in common: inhibits, an event buffer and a poll watchdog. */
export abstract class Acceptor {
  abstract readonly kind: FeederKind;
  abstract readonly pollHeader: number;
  protected abstract readonly idHeader: number;
  /** How long after its arrival a coin or note may take to show as an event. */
  protected abstract readonly reportMs: number;

  /** When the device received the latest poll. */
  polledAt: Span = { lo: 0, hi: 0 };
  /** The latest poll that showed the counter moved on, and when the event behind it happened. */
  latest: { readonly buffer: EventBuffer; readonly at: Span } | undefined;
  /** Each value that the event counter has been seen to take. */
  readonly counters: number[] = [];
  #last: EventBuffer | undefined;
  #restartCount = 0;
  #fresh: BufferedEvent[] = [];

  constructor(
    protected readonly device: Device,
    protected readonly survey: Survey,
    protected readonly rig: Controls,
  ) {}

  /** Whether an id names a coin or a note. */
  abstract isProgrammed(id: string): boolean;

  /** Makes the device queue at least one event, by whatever means the bench has. Says whether it could. */
  abstract raiseEvent(): Promise<boolean>;

  protected abstract positionCount(): Promise<number>;

  async poll(): Promise<EventBuffer> {
    const sentAt = this.device.time.now();
    const buffer = decodeEvents(await this.device.read(this.pollHeader));
    const since = this.polledAt.lo;
    this.polledAt = { lo: sentAt, hi: this.device.time.now() };
    if (buffer.counter !== this.counters.at(-1)) this.counters.push(buffer.counter);
    const last = this.#restartCount === this.device.restartCount ? this.#last?.counter : 0;
    this.#restartCount = this.device.restartCount;
    const steps = last !== undefined && buffer.counter !== 0 ? counterSteps(last, buffer.counter) : 0;
    this.#fresh.push(...buffer.events.slice(0, Math.min(steps, BUFFERED_EVENTS)).reverse());
    if (steps > 0) this.latest = { buffer, at: { lo: since, hi: this.polledAt.hi } };
    this.#last = buffer;
    return buffer;
  }

  /** The events that polls have found since this was last called, oldest first. */
  takeEvents(): BufferedEvent[] {
    return this.#fresh.splice(0);
  }

  /** Polls until a new event passes the test. Says whether one did. */
  pollUntil(test: (event: BufferedEvent) => boolean, timeoutMs = this.reportMs): Promise<boolean> {
    return this.device.time.until(timeoutMs, async () => {
      await this.poll();
      return this.#fresh.some(test);
    });
  }

  async pollFor(ms: number): Promise<EventBuffer> {
    await this.pollUntil(() => false, ms);
    return this.poll();
  }

  /** Keeps the watchdog fed while the rig or a person is at work. */
  async whilePolling<T>(work: Promise<T>): Promise<T> {
    let done = false;
    const finish = (): void => void (done = true);
    work.then(finish, finish);
    await this.device.time.until(Infinity, async () => done || ((await this.poll()) && done));
    return work;
  }

  mask(): Promise<Bytes> {
    return this.device.read(Header.RequestInhibitStatus);
  }

  setMask(mask: Bytes): Promise<void> {
    return this.device.command(Header.ModifyInhibitStatus, mask);
  }

  /** Enables the positions given, or all of them. */
  async enable(positions?: readonly number[]): Promise<void> {
    const { length } = await this.mask();
    await this.setMask(positions ? maskOf(positions, length) : filled(length, 255));
  }

  async master(): Promise<'accepting' | 'inhibited'> {
    return byteAt(await this.device.read(Header.RequestMasterInhibitStatus), 0) & 1 ? 'accepting' : 'inhibited';
  }

  setMaster(state: 'accepting' | 'inhibited'): Promise<void> {
    return this.device.command(Header.ModifyMasterInhibitStatus, [state === 'accepting' ? 1 : 0]);
  }

  /** Brings the device to accept, from any state, and forgets the events so far. */
  async open(positions?: readonly number[]): Promise<EventBuffer> {
    await this.poll();
    await this.enable(positions);
    if (await this.survey.answers(Header.ModifyMasterInhibitStatus, [1])) await this.setMaster('accepting');
    // A device may queue an event on its first poll, or on being enabled (Part 2 §3.27.1).
    await this.poll();
    const buffer = await this.poll();
    this.takeEvents();
    return buffer;
  }

  /** The position that the bench feeds best. */
  get position(): number {
    const [position] = this.rig.feeders(this.kind);
    if (position === undefined) throw skipped(`The bench has no ${this.kind} feeder line.`);
    return position;
  }

  feeder(position = this.position): LineName {
    return `${this.kind}${position}`;
  }

  /** Feeds one coin or note while polling, and returns the events that follow its arrival. */
  async insert(position = this.position): Promise<BufferedEvent[]> {
    await this.poll();
    this.takeEvents();
    const arrival = await this.whilePolling(this.rig.pulse(this.feeder(position)));
    await this.pollUntil(() => true, arrival.hi - this.device.time.now() + this.reportMs);
    await this.poll();
    return this.takeEvents();
  }

  /** Feeds one coin or note, and polls only once it must have been taken or turned away. */
  async insertUnpolled(): Promise<BufferedEvent[]> {
    this.takeEvents();
    const arrival = await this.rig.pulse(this.feeder());
    await this.device.time.waitUntil(arrival.hi + this.reportMs);
    await this.pollFor(SETTLE_MS);
    return this.takeEvents();
  }

  /** Gives back what these events left in escrow, on a device that has one. */
  abstract giveBack(events: readonly BufferedEvent[]): Promise<void>;

  /** Shows that a coin or note is accepted, and gives it back if that can be done. */
  async showAcceptance(): Promise<void> {
    await this.giveBack(await this.insertAccepted());
  }

  /** Feeds up to three times, since a good coin or note is now and then refused. Returns the events of the last. */
  async insertUntilTaken(position = this.position): Promise<BufferedEvent[]> {
    let events = await this.insert(position);
    for (let retries = 0; retries < 2 && !events.some(isTaken); retries++) {
      await this.pollFor(REFEED_MS);
      events = await this.insert(position);
    }
    return events;
  }

  /** The same, for a check that needs one to be taken. */
  async insertAccepted(position = this.position): Promise<BufferedEvent[]> {
    const events = await this.insertUntilTaken(position);
    if (!events.some(isTaken)) await this.explainRefusal(position, events);
    return events;
  }

  /** Ends the check as inconclusive, with all that could explain a missing credit. */
  async explainRefusal(position: number, events: readonly BufferedEvent[]): Promise<void> {
    const mask = hex(await this.mask());
    const table = [...(await this.ids())]
      .filter(([, id]) => this.isProgrammed(id))
      .map(([at, id]) => `${at} ${quoted(id)}`);
    given(
      false,
      `What ${this.feeder(position)} fed was not accepted (${showEvents(events)}). Check that the feeder is loaded. The inhibit mask is ${mask}; the ${this.kind} table holds ${table.join(', ') || 'nothing'}.`,
    );
  }

  /** The id at each position. The reaction to a position that does not exist is not specified, so the list ends there. */
  async ids(): Promise<Map<number, string>> {
    const first = await this.device.ask(this.idHeader, [1]);
    given(first.kind === 'data', `The id of position 1 could not be read: ${showReply(first)}.`);
    const ids = new Map([[1, toText(first.data)]]);
    for (let position = 2, last = await this.positionCount(); position <= last; position++) {
      const reply = await this.device.ask(this.idHeader, [position], { waitMs: 2 * this.device.promptMs });
      if (reply.kind !== 'data') break;
      ids.set(position, toText(reply.data));
    }
    return ids;
  }

  /** The positions whose inhibit bit can be both set and cleared. */
  async switchablePositions(): Promise<(position: number) => boolean> {
    await this.enable();
    const enabled = await this.mask();
    await this.enable([]);
    const inhibited = await this.mask();
    return (position) => hasPosition(enabled, position) && !hasPosition(inhibited, position);
  }
}

/** A credit, or a note held in escrow. */
export const isTaken = ([type]: BufferedEvent): boolean => type !== 0;
