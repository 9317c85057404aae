import { between, type Span } from '../link/span';
import { byteAt } from '../protocol/bytes';
import type { BufferedEvent } from '../protocol/events';
import { Header } from '../protocol/headers';
import { isCoinId, reportsValues } from '../protocol/money';
import { Acceptor, isTaken } from './acceptor';

/** The watchdog period of Part 4 §2.1.2. */
export const COIN_WATCHDOG_MS = 1000;
/** A poll must not come between a coin's arrival and the opening of the accept gate. */
const GATE_MS = 150;

export class CoinAcceptor extends Acceptor {
  readonly kind = 'coin';
  readonly pollHeader = Header.ReadBufferedCreditOrErrorCodes;
  protected readonly idHeader = Header.RequestCoinId;
  protected readonly reportMs = 700;
  #leverIsSilent = false;

  isProgrammed(id: string): boolean {
    return isCoinId(id);
  }

  protected async positionCount(): Promise<number> {
    return (await this.mask()).length * 8;
  }

  giveBack(): Promise<void> {
    return Promise.resolve();
  }

  /** Whether credits are coin values instead of positions. */
  async reportsValues(): Promise<boolean> {
    return (
      (await this.survey.has(Header.RequestOptionFlags)) &&
      reportsValues(byteAt(await this.device.read(Header.RequestOptionFlags), 0))
    );
  }

  /** Prefers the lever, which uses no coins, unless it would be slower than a feeder. */
  async raiseEvent(): Promise<boolean> {
    const { rig } = this;
    const [position] = rig.feeders('coin');
    if (
      rig.has('coinReturn') &&
      !this.#leverIsSilent &&
      (position === undefined || rig.isTimed('coinReturn') || !rig.isTimed(this.feeder()))
    ) {
      const before = await this.poll();
      await (rig.isTimed('coinReturn') ? rig.pulse('coinReturn') : this.whilePolling(rig.pulse('coinReturn')));
      const changed = async (): Promise<boolean> => JSON.stringify(await this.poll()) !== JSON.stringify(before);
      if (await this.device.time.until(this.reportMs, changed)) return true;
      this.#leverIsSilent = position !== undefined;
    }
    if (position === undefined) return false;
    const before = await this.poll();
    await this.insert(position);
    return (await this.poll()).counter !== before.counter;
  }

  /**
   * Leaves the acceptor without a credit poll, and feeds a coin that arrives no sooner than `gapMs` after the last one.
   * `meanwhile` is done again and again in that time. Returns whether it was credited, and the gap that it really met.
   */
  async insertAfterGap(
    gapMs: number,
    meanwhile?: () => Promise<unknown>,
  ): Promise<{ credited: boolean; gap: Span; events: BufferedEvent[] }> {
    const { device, rig } = this;
    const { time } = device;
    await this.poll();
    this.takeEvents();
    const { requestEnd } = await device.ask(this.pollHeader);
    const passTime = async (until: () => number): Promise<void> => {
      while (time.now() < until() - 0.001) {
        await meanwhile?.();
        await time.wait(Math.min(until() - time.now(), meanwhile ? 50 : Infinity));
      }
    };
    await passTime(() => requestEnd.hi + gapMs - rig.travelMs(this.feeder())[0]);
    let end = Infinity;
    const pulse = rig.pulse(this.feeder());
    pulse.then(
      ({ hi }) => (end = hi + GATE_MS),
      () => (end = 0),
    );
    if (!meanwhile) await pulse;
    await passTime(() => end);
    const gap = between(requestEnd, await pulse);
    await this.pollUntil(() => true);
    await this.poll();
    const events = this.takeEvents();
    return { credited: events.some(isTaken), gap, events };
  }
}
