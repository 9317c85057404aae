import type { FeederKind } from '../bench/lines';
import type { Span } from '../link/span';
import type { Bytes } from '../protocol/bytes';
import {
  BUFFERED_EVENTS,
  type BufferedEvent,
  CLEARED,
  type EventBuffer,
  type Meaning,
  counterSteps,
  decodeEvents,
  isYoung,
  meaningOf,
  newEvents,
  ripples,
} from '../protocol/events';
import type { AcceptorHistory, BufferChange } from './acceptor-history';
import type { Device } from './device';

/** Some acceptors shut after 500 ms with no poll. This leaves room for a slow exchange or two. */
const LONGEST_PAUSE_MS = 150;
const SHORTEST_PAUSE_MS = 10;
const KEPT_CHANGES = 64;

/** An event, and when it happened. */
export interface Report {
  readonly event: BufferedEvent;
  readonly meaning: Meaning;
  readonly at: Span;
  /** The poll that showed it. */
  readonly buffer: EventBuffer;
  /** The buffer had overflowed, so events before this one were lost. */
  readonly followsLoss: boolean;
}

/** Reads an acceptor's event buffer, and keeps every event that it finds. */
export abstract class Poller {
  abstract readonly kind: FeederKind;
  abstract readonly pollHeader: number;

  /** When the device received the latest poll. */
  polledAt: Span = { lo: 0, hi: 0 };
  /** Every event since this driver's first poll, oldest first. */
  readonly reports: Report[] = [];
  /** Likewise every change of the buffer. */
  readonly changes: BufferChange[] = [];
  #hasPolled = false;

  constructor(
    protected readonly device: Device,
    readonly history: AcceptorHistory,
  ) {}

  /** Called for each event. The first poll of a run gives all that the buffer holds. */
  protected abstract onReport(report: Report): void;
  protected abstract onRestart(): void;

  async poll(): Promise<EventBuffer> {
    const { device, history } = this;
    const sentAt = device.time.now();
    const after = decodeEvents(await device.read(this.pollHeader));
    this.polledAt = { lo: sentAt, hi: device.time.now() };
    const { buffer: before = CLEARED, at: lo = 0 } = history.poll ?? {};
    history.poll = { buffer: after, at: sentAt };

    const steps = counterSteps(before.counter, after.counter);
    const wasRestarted = device.restartedAt > lo;
    // Some firmware wrongly keeps its events through a restart, and they must not be taken twice.
    const isKept = steps < BUFFERED_EVENTS && ripples(before, after, steps);
    const isAnew = isYoung(after) ? wasRestarted || steps > BUFFERED_EVENTS : wasRestarted && !isKept;
    if (wasRestarted || isAnew) this.onRestart();
    const events = isAnew ? after.events.slice(0, after.counter).reverse() : newEvents(before, after);
    if (this.#hasPolled && !wasRestarted && !isAnew && String(Object.values(before)) !== String(Object.values(after))) {
      this.changes.push({ before, after });
      if (history.changes.push({ before, after }) > KEPT_CHANGES) history.changes.shift();
    }
    for (const [i, event] of events.entries()) {
      const followsLoss = i === 0 && (isAnew ? after.counter : steps) > BUFFERED_EVENTS;
      const at = { lo, hi: this.polledAt.hi };
      const report = { event, meaning: meaningOf(this.kind, event), at, buffer: after, followsLoss };
      if (this.#hasPolled) this.reports.push(report);
      if (report.meaning !== 'status') history.endedAt = at.hi;
      if (report.meaning === 'credit' && before !== CLEARED)
        Object.assign(history, { creditAt: at.hi, credits: history.credits + 1 });
      if (followsLoss) history.lead = undefined;
      this.onReport(report);
    }
    if (history.creditAt > device.restartedAt) history.quietMs = Math.max(history.quietMs, sentAt - history.creditAt);
    this.#hasPolled = true;
    return after;
  }

  /** Returns a function that gives the events found from here on. */
  watch(): () => Report[] {
    const start = this.reports.length;
    return () => this.reports.slice(start);
  }

  /** Polls until something holds, or the time is up, and says which. A long wait is polled less often. */
  pollUntil(isDone: () => boolean, timeoutMs: number): Promise<boolean> {
    const { time } = this.device;
    const start = time.now();
    const work = async (): Promise<boolean> => {
      // The last poll is sent after the deadline, so that a host stall cannot use up the device's time.
      for (;;) {
        await this.poll();
        if (isDone()) return true;
        if (this.polledAt.lo >= start + timeoutMs) return false;
        const pauseMs = Math.min(LONGEST_PAUSE_MS, (time.now() - start) / 8, start + timeoutMs - time.now());
        await time.pause(Math.max(SHORTEST_PAUSE_MS, pauseMs));
      }
    };
    return time.excuse(work);
  }

  async pollFor(ms: number): Promise<void> {
    if (ms > 0) await this.pollUntil(() => false, ms);
  }

  /** Keeps the watchdog fed while the rig or a person is at work. */
  async whilePolling<T>(work: Promise<T>): Promise<T> {
    const { time } = this.device;
    const ended = work.then(
      () => false,
      () => false,
    );
    const isDue = async (): Promise<boolean> => (
      await time.pause(this.polledAt.hi + LONGEST_PAUSE_MS - time.now()),
      true
    );
    while (await Promise.race([ended, isDue()])) await this.poll();
    return work;
  }

  /** Polls if the watchdog is due to be fed. */
  async keepAwake(): Promise<void> {
    if (!this.#hasPolled || this.device.time.now() - this.polledAt.hi > LONGEST_PAUSE_MS) await this.poll();
  }

  /** One of a run of reads, during which the device must stay open. */
  async read(header: number, data: Bytes = []): Promise<Bytes> {
    await this.keepAwake();
    return this.device.read(header, data);
  }
}
