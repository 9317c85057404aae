import { ifPossible } from '../errors';
import { type Span, between } from '../link/span';
import { byteAt } from '../protocol/bytes';
import type { EventBuffer } from '../protocol/events';
import { Header } from '../protocol/headers';
import { reportsValues } from '../protocol/money';
import { Acceptor, IN_FLIGHT_MS, type Passage, isOutcome } from './acceptor';

/** The watchdog period of Part 4 §2.1.2. */
export const COIN_WATCHDOG_MS = 1000;
/** How long the lever may take to show as an event. */
const LEVER_MS = 700;
/** How many coins more than were asked for may wait in a container, since a hand may feed two, or too soon. */
const STRAY_COINS = 16;

export class CoinAcceptor extends Acceptor {
  readonly kind = 'coin';
  readonly pollHeader = Header.ReadBufferedCreditOrErrorCodes;
  protected readonly defaultMs = 3000;

  protected get acceptMs(): number | undefined {
    return this.paceOf('credit', this.device.profile.coin.reportMs);
  }

  /** How long after its arrival a coin has usually been taken or turned away. */
  get verdictMs(): number {
    return this.windowMs - 0.9 * IN_FLIGHT_MS;
  }

  /** Whether a coin may be fed straight after an inhibit: every good one has been taken at once, and no inhibited one. */
  get isPrompt(): boolean {
    const { takenAt, hasMissed, mayLag } = this.history;
    return takenAt !== undefined && !(hasMissed || mayLag || this.isHandFed());
  }

  async clear(): Promise<boolean> {
    await this.poll();
    return true;
  }

  async empty(): Promise<void> {
    await this.clear();
  }

  /** An acceptor that is fed in bulk keeps coins while it is shut. They come through now, and not in the next trial. */
  override async open(positions?: readonly number[]): Promise<EventBuffer> {
    const { history } = this;
    const reports = this.watch();
    const buffer = await super.open(positions);
    if (history.unseen === 0 || history.keepsCoins === false) return buffer;
    const ended = (): number => reports().filter(isOutcome).length;
    for (let seen = -1; seen < ended() && seen < history.unseen + STRAY_COINS;) {
      seen = ended();
      await this.pollUntil(() => ended() > seen, this.windowMs);
    }
    // A coin that does not come shows nothing if a person may have fed none, or if it was measured and refused.
    if (!this.isHandFed() && (history.wasShut || ended() > 0)) history.keepsCoins ??= ended() > 0;
    Object.assign(history, { unseen: 0, wasShut: false });
    return this.poll();
  }

  override async feed(...what: Parameters<Acceptor['feed']>): Promise<Passage> {
    const passage = await super.feed(...what);
    if (passage.ending !== 'unseen') return passage;
    this.history.unseen++;
    this.history.wasShut ||= (await this.masterIfKnown()) === 'inhibited';
    return passage;
  }

  override async feedUnpolled(...what: Parameters<Acceptor['feedUnpolled']>): Promise<Passage> {
    const passage = await super.feedUnpolled(...what);
    // A credit may be for a stray coin, with the one that a person was asked for still waiting.
    if (this.takings(passage.events).length > 0 ? this.isHandFed() : passage.ending === 'unseen') this.history.unseen++;
    return passage;
  }

  /** Whether credits are coin values instead of positions. Undefined if the device does not say. */
  async reportsValues(): Promise<boolean | undefined> {
    if (!(await this.survey.has(Header.RequestOptionFlags))) return undefined;
    return ifPossible(async () => reportsValues(byteAt(await this.device.read(Header.RequestOptionFlags), 0)));
  }

  /** Prefers the lever, which uses no coins, unless it needs a person and there is a feeder. */
  async raiseEvent(): Promise<boolean> {
    const { rig } = this;
    const prefersLever = rig.has('coinReturn') && (!this.canFeed || rig.driverOf('coinReturn') !== 'operator');
    if (prefersLever && (await this.pressLever())) return true;
    return this.canFeed && (await this.feedUntilTaken(this.position, () => this.open())).events.length > 0;
  }

  /** Says whether the lever gave an event. Many give none. */
  async pressLever(): Promise<boolean> {
    if (!this.rig.has('coinReturn') || this.history.leverIsSilent) return false;
    await this.keepAwake();
    const reports = this.watch();
    await this.whilePolling(this.rig.pulse('coinReturn'));
    await this.poll();
    const isReported = (): boolean => reports().length > 0;
    if (isReported() || (await this.pollUntil(isReported, LEVER_MS))) return true;
    this.history.leverIsSilent = this.canFeed;
    return false;
  }

  /**
   * Leaves the acceptor without a credit poll, and feeds a coin that arrives no sooner than `gapMs` after the last one.
   * `meanwhile` is done again and again in that time. Returns the gap that the coin really met too.
   */
  async feedAfterGap(
    gapMs: number,
    meanwhile?: () => Promise<unknown>,
    windowMs?: number,
  ): Promise<Passage & { gap: Span }> {
    const { time } = this.device;
    await this.poll();
    const { requestEnd } = await this.device.ask(this.pollHeader);
    const feedAt = requestEnd.hi + gapMs - this.rig.travelMs(this.feeder())[0];
    while (meanwhile && time.now() < feedAt) await meanwhile();
    await time.waitUntil(feedAt);
    const passage = await this.feedUnpolled(meanwhile, windowMs);
    return { ...passage, gap: between(requestEnd, passage.arrival) };
  }

  protected onReport(): void {}
  protected onRestart(): void {}
}
