import type { LineName } from '../bench/lines';
import { ifPossible, inconclusive, skipped } from '../errors';
import type { Span } from '../link/span';
import { hex } from '../protocol/bytes';
import {
  type BufferedEvent,
  CoinError,
  billEventName,
  coinEventName,
  isEvent,
  meaningOf,
  showEvents,
} from '../protocol/events';
import { Header } from '../protocol/headers';
import { quoted } from '../text';
import { type Ending, type Passage, wasTaken } from './acceptor-history';
import { Gatekeeper } from './acceptor-inhibits';
import type { Report } from './acceptor-poller';

export * from './acceptor-history';
export type { MasterState } from './acceptor-inhibits';
export type { Report };

/** How long after an inhibit a coin that was already inside may still be credited (NRI v² Eagle ccTalk interface, §8.4). */
export const IN_FLIGHT_MS = 500;
/** How long an outcome is watched for a second that trails it. */
export const TRAILING_MS = 1000;
/** The same, in the checks that are about such a second. */
export const LONG_TRAILING_MS = 3000;
/** How long a device that gives late credits is left alone before the next money. */
const REST_MS = 6000;
/** How long after their Enter a person's coin or note may arrive. */
const LATE_HAND_MS = 2000;
/** Firmware that reports a credit only on being polled has done so by then. */
const CATCH_UP_MS = 60;
/** The pause before money is fed again. It doubles while a self-test may be running. */
const REFEED_MS = 1000;
const MAX_REFEED_MS = 16_000;

/** Which ending stands, where the events tell of several. */
const ENDINGS = ['credit', 'held', 'swallowed', 'jammed', 'inhibited', 'rejected'] as const;
/** So many of each ending show that good money is not going to be taken. */
const TRIES: Partial<Record<Ending, number>> = { inhibited: 2, unseen: 4, counted: 4 };
const MOST_TRIES = 6;

export const isOutcome = ({ meaning }: Report): boolean => meaning !== 'status';
export const eventsOf = (reports: readonly Report[]): BufferedEvent[] => reports.map(({ event }) => event);
const isTaking = ({ meaning }: Report): boolean => meaning === 'credit' || meaning === 'held';

/** What coin acceptors and bill validators have in common: money is fed, and followed until it shows how it ended. */
export abstract class Acceptor extends Gatekeeper {
  /** The longest that any device is expected to take over money that has arrived. */
  protected abstract readonly defaultMs: number;

  /** The longest that this device takes to accept, if that is known. */
  protected abstract get acceptMs(): number | undefined;

  /** Makes the device queue at least one event, by whatever means the bench has. Says whether it could. */
  abstract raiseEvent(): Promise<boolean>;

  /** How long the outcome of money that has arrived is waited for. */
  get patienceMs(): number {
    return Math.max(this.defaultMs, 2 * (this.acceptMs ?? 0));
  }

  /** How long after its arrival money that is refused might yet have been taken. */
  get windowMs(): number {
    const { acceptMs } = this;
    return acceptMs === undefined ? this.defaultMs : 1.25 * acceptMs + IN_FLIGHT_MS;
  }

  get canFeed(): boolean {
    return this.rig.feeders(this.kind).length > 0;
  }

  /** The position that the bench feeds best. */
  get position(): number {
    const positions = this.rig.feeders(this.kind);
    const [position] = [...positions.filter((one) => !this.isHandFed(one)), ...positions];
    if (position === undefined) throw skipped(`The bench has no ${this.kind} feeder line.`);
    return position;
  }

  feeder(position = this.position): LineName {
    return `${this.kind}${position}`;
  }

  isHandFed(position = this.position): boolean {
    return this.rig.driverOf(this.feeder(position)) === 'operator';
  }

  /** The events that are credits, or notes in escrow. */
  takings(events: readonly BufferedEvent[]): BufferedEvent[] {
    return events.filter((event) => ['credit', 'held'].includes(meaningOf(this.kind, event)));
  }

  inWords(events: readonly BufferedEvent[]): string {
    const name = this.kind === 'coin' ? coinEventName : billEventName;
    const words = events.map((event) => `${name(event)} ${showEvents([event])}`);
    return (words.length > MOST_TRIES ? [...new Set(words)] : words).join(', ') || 'no event';
  }

  /** Feeds one coin or note while polling, and returns the events up to its end. */
  async insert(position = this.position): Promise<BufferedEvent[]> {
    return [...(await this.feed(position)).events];
  }

  /** Feeds one coin or note while polling, and follows it. One that should be refused may rightly give no event. */
  async feed(position = this.position, expected: 'taken' | 'refused' = 'taken'): Promise<Passage> {
    await this.empty();
    const reports = this.watch();
    const arrival = await this.whilePolling(this.offer(position));
    const passage = await this.#follow(reports, arrival, position, expected);
    if (expected === 'taken' && ['unseen', 'counted'].includes(passage.ending))
      this.history.vanished.push(passage.ending);
    return passage;
  }

  /** Feeds one that should be refused, and polls only once it must have been taken or turned away. */
  async feedUnpolled(meanwhile?: () => Promise<unknown>, windowMs = this.windowMs): Promise<Passage> {
    const { history } = this;
    const { time } = this.device;
    const reports = this.watch();
    let end = Infinity;
    const offered = this.offer(this.position);
    offered.then(
      ({ hi }) => (end = hi + this.#lateMs(this.position) + windowMs),
      () => (end = 0),
    );
    while (meanwhile && time.now() < end) await meanwhile();
    const arrival = await offered;
    await time.excuse(() => time.pause(end - time.now()));

    const accepted = history.cameLate ? await this.audited(Header.RequestAcceptCounter) : NaN;
    await this.poll();
    if (reports().some(isOutcome)) return this.#sumUp(reports, arrival, this.position);
    const resumedAt = this.polledAt.hi;
    const mayWait = this.kind === 'coin' && history.keepsCoins !== false && !this.isHandFed();
    await this.pollUntil(
      () => reports().some(isTaking),
      mayWait ? this.patienceMs : Math.min(LATE_HAND_MS, this.windowMs),
    );
    const passage = await this.#sumUp(reports, arrival, this.position, false);
    if (['counted', 'unclear'].includes(passage.ending)) return passage;
    const taking = reports().find(isTaking);
    if (!taking) return { ...passage, ending: 'unseen' };
    // Money that is taken only now has waited for the polls, in a container or the mouth, unless a person was late.
    const isNew =
      taking.at.lo > resumedAt + CATCH_UP_MS || (await this.audited(Header.RequestAcceptCounter)) > accepted;
    const hasWaited = isNew && (!this.isHandFed() || history.cameLate);
    history.cameLate = true;
    return { ...passage, ending: hasWaited ? 'unseen' : 'unclear' };
  }

  /** Feeds until one is taken, or that has become too unlikely. Returns the last, with the events of all. */
  async feedUntilTaken(position = this.position, reopen?: () => Promise<unknown>): Promise<Passage> {
    const { history, device } = this;
    const reports = this.watch();
    let pauseMs = REFEED_MS;
    for (let spent = 0; ;) {
      const passage = await this.feed(position);
      if (wasTaken(passage)) return passage;
      const isStarting =
        reopen !== undefined && !history.isDry && !this.#isProven() && passage.arrival.lo < this.selfTestEnd;
      const isShut = passage.ending === 'inhibited' || passage.ending === 'unseen';
      if (isStarting && isShut && (passage.ending === 'inhibited' || !this.isHandFed(position))) history.warmsUp = true;
      if (passage.ending !== 'inhibited') history.hasMissed = true;
      history.mayLag = true;
      spent += MOST_TRIES / (history.isDry ? 2 : (TRIES[passage.ending] ?? MOST_TRIES));
      if (spent >= MOST_TRIES && !isStarting) return { ...passage, events: eventsOf(reports()) };

      const late = this.watch();
      if (await this.pollUntil(() => late().some(isTaking), pauseMs))
        return this.#sumUp(late, passage.arrival, position);
      if (isStarting && isShut) pauseMs = Math.min(2 * pauseMs, MAX_REFEED_MS, this.selfTestEnd - device.time.now());
      await reopen?.();
    }
  }

  /** Feeds an open device until it takes one. Without that the check is inconclusive. */
  async feedAccepted(position = this.position, positions?: readonly number[]): Promise<Passage> {
    const passage = await this.feedUntilTaken(position, () => this.open(positions));
    if (wasTaken(passage)) return passage;
    throw await this.unexplainedRefusal(position, passage.events);
  }

  /** Polls on after money has ended. A credit in that time shows that the device's credits can trail. */
  async watchTrail(ms: number): Promise<void> {
    const reports = this.watch();
    await this.pollFor(ms);
    if (reports().some(({ meaning }) => meaning === 'credit')) this.history.trails = true;
  }

  /** Whether credits come after their money has ended. If none has been seen to, one more is fed to find out. */
  async trails(): Promise<boolean> {
    const { history } = this;
    if (history.trails !== undefined || history.isDry) return history.trails === true;
    await this.open();
    await this.watchTrail(REST_MS);
    // A person may feed two, so it must be seen twice running.
    for (let trials = 0; trials < (this.isHandFed() ? 2 : 1) && (trials === 0 || history.trails); trials++) {
      if (this.isHandFed()) history.trails = undefined;
      await ifPossible(() => this.showAcceptance());
      await this.watchTrail(REST_MS);
    }
    return (history.trails ??= false);
  }

  /** Lets a credit that may trail the last money come, so that it is not taken for that of the next. */
  async rest(): Promise<void> {
    if (this.history.trails) await this.pollFor(this.history.endedAt + REST_MS - this.device.time.now());
  }

  /** Opens the device, shows that it takes money, and gives that back if it can. */
  async showAcceptance(): Promise<void> {
    await this.open();
    await this.feedAccepted();
    await this.empty();
  }

  /** The same, unless it has taken money since it last started. */
  async openProven(): Promise<void> {
    await this.open();
    if (this.#isProven()) return;
    // One that took money earlier in the run may have been left unable to.
    if (this.history.isDry && Number.isFinite(this.history.readyMs)) await ifPossible(() => this.restart());
    await this.showAcceptance();
  }

  /** The reason for a check to end as inconclusive, with all that could explain a missing credit. */
  async unexplainedRefusal(position: number, events: readonly BufferedEvent[]): Promise<Error> {
    Object.assign(this.history, { isDry: true, takenAt: undefined });
    const mask = await ifPossible(() => this.mask());
    const table = [...((await ifPossible(() => this.ids())) ?? [])]
      .filter(([, id]) => this.table.isProgrammed(id))
      .map(([at, id]) => `${at} ${quoted(id)}`);
    const cause = this.history.neverLifts
      ? `The master inhibit cannot be lifted; see ${this.kind}.master-inhibit.`
      : events.some((event) => meaningOf(this.kind, event) === 'inhibited')
        ? 'The device calls it inhibited. Check its switches and its inhibit input.'
        : 'Check that the feeder is loaded.';
    return inconclusive(
      `What ${this.feeder(position)} fed was not accepted (${showEvents(events.slice(-MOST_TRIES))}). ${cause} The inhibit mask is ${mask ? hex(mask) : 'unknown'}; the ${this.kind} table holds ${table.join(', ') || 'nothing'}.`,
    );
  }

  /** Works a feeder, and returns when its money arrives. */
  protected offer(position: number): Promise<Span> {
    return this.rig.pulse(this.feeder(position));
  }

  /** Polls until the money is taken. Any other ending stands only once it could no longer be. */
  async #follow(
    reports: () => Report[],
    arrival: Span,
    position: number,
    expected: 'taken' | 'refused',
  ): Promise<Passage> {
    const isTaken = (): boolean => reports().some(isTaking);
    const hasEnded = (): boolean => reports().some(isOutcome);
    const left = (ms: number): number => arrival.hi + this.#lateMs(position) + ms - this.device.time.now();
    if (expected === 'taken' && !hasEnded()) await this.pollUntil(hasEnded, left(this.patienceMs));
    if (!isTaken()) await this.pollUntil(isTaken, left(this.windowMs));
    return this.#sumUp(reports, arrival, position);
  }

  /** The longest that a stretch of the way takes, as the profile says or as it has been seen to. */
  protected paceOf(leg: 'credit' | 'held' | 'route', declaredMs?: number): number | undefined {
    const seenMs = this.device.times.longest(`${this.kind}.${leg}`);
    return seenMs === undefined ? declaredMs : Math.max(seenMs, declaredMs ?? 0);
  }

  /** Whether money has been taken since the latest restart. */
  #isProven(): boolean {
    return (this.history.takenAt ?? -1) >= this.device.restartedAt;
  }

  #lateMs(position: number): number {
    return this.isHandFed(position) ? (this.history.cameLate ? 3 : 1) * LATE_HAND_MS : 0;
  }

  /** Says how money ended, and learns from it. Money that had to wait shows nothing of the device's pace. */
  async #sumUp(watched: () => Report[], arrival: Span, position: number, isPaced = true): Promise<Passage> {
    const { history } = this;
    const isCounted = !watched().some(isOutcome) && (await this.countsUncredited(() => this.pollFor(TRAILING_MS)));
    const reports = watched();
    const events = eventsOf(reports);
    const meanings = reports.map(({ meaning }) => (meaning === 'returned' ? 'rejected' : meaning));
    const ending = ENDINGS.find((one) => meanings.includes(one)) ?? (isCounted ? 'counted' : 'unseen');
    const taking = reports.find(isTaking);
    if (this.isHandFed(position)) this.rig.saw(`The device reports: ${this.inWords(events)}.`);
    if (this.kind === 'coin' && events.some((event) => isEvent(event, [0, CoinError.MultipleWindow])))
      history.needsOneBank = true;
    if (ending === 'credit') history.credited++;
    if (!taking)
      return {
        ending: ending === 'unseen' && reports.some(({ followsLoss }) => followsLoss) ? 'unclear' : ending,
        events,
        arrival,
      };

    // A poll that was put off says little of when the event came, and neither does a person's Enter.
    const tookMs = Math.min(taking.at.hi - arrival.lo, this.isHandFed(position) ? this.defaultMs / 2 : Infinity);
    if (isPaced && taking.at.hi - taking.at.lo < IN_FLIGHT_MS)
      this.device.times.note(`${this.kind}.${taking.meaning}`, tookMs);
    history.readyMs = Math.min(history.readyMs, taking.at.hi - this.device.restartedAt);
    Object.assign(history, { takenAt: taking.at.hi, isDry: false });
    return { ending, events, arrival };
  }
}
