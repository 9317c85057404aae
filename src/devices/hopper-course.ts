import type { Span } from '../link/span';
import { type HopperStatus, showHopperStatus } from '../protocol/hopper';
import type { Change, HopperGauges, Mark } from './hopper-gauges';
import type { Time } from './time';

/** While the status shows a payout, the dispense count is read only once the status has stood still for this long. */
const COUNT_AFTER_MS = 300;
/** Polls slow down while nothing happens, to the 200 ms that the SCH2 manual advises. */
const POLL_MS = { least: 10, most: 200, share: 1 / 10 };
/** A coin may come this much sooner than the quickest was seen. */
const EARLY_MS = 50;

/** A status that differed from the one before it, and when it came to be. */
export interface Reading extends Span {
  readonly status: HopperStatus;
}

/** What a hopper was seen to do while it was followed. */
export interface Course extends Change {
  readonly readings: readonly Reading[];
  /** The status has shown a payout that it did not show at the mark. */
  readonly ran: boolean;
  /** The status says that a payout is running. */
  readonly isRunning: boolean;
  /** The exit sensor saw a coin once the status had shown the payout to be over. */
  readonly sawLateCoin: boolean;
  /** From the start to the last change in any counter. */
  readonly lastedMs: number;
  /** From that change to the latest reading. */
  readonly stillMs: number;
  /** The longest wait for a change. */
  readonly longestWaitMs: number;
}

interface Following {
  /** When a lone coin is expected to have shown. Polls are saved up for the moments before that. */
  readonly dueMs?: number;
  /** Whether there is no need to look further. */
  readonly isOver: (course: Course) => boolean;
  /** How long the counters may stand as they are before that is taken to be the end. */
  readonly patienceMs: (course: Course) => number;
}

const amounts = ({ remaining, paid, unpaid }: HopperStatus): string => `${remaining} ${paid} ${unpaid}`;

/** Follows the status, the dispense count and the exit sensor together, since any one of them may be wrong. */
export function follow(gauges: HopperGauges, time: Time, before: Mark, how: Following): Promise<Course> {
  const readings: Reading[] = [];
  // Only a state that is new is a change, or a status that flickers would be followed for ever.
  const states = new Set<string>();
  const start = time.now();
  let [movedAt, lastAskedAt, longestWaitMs, ran] = [start, start, 0, false];
  let seenAtEnd: number | undefined;
  let recent: Mark | undefined = before;

  return time.excuse(async () => {
    for (;;) {
      const askedAt = time.now();
      const mark: Mark = await gauges.mark(recent);
      const isRunning = mark.hasStatus && mark.status.remaining > 0;
      if (isRunning) seenAtEnd = undefined;
      else seenAtEnd ??= mark.seen;
      const change = gauges.between(before, mark);
      const { status, hasStatus } = change;
      const last = readings.at(-1)?.status;
      if (hasStatus && (!last || showHopperStatus(last) !== showHopperStatus(status)))
        readings.push({ status, lo: lastAskedAt, hi: time.now() });
      lastAskedAt = askedAt;
      ran ||= isRunning && !(before.hasStatus && amounts(before.status) === amounts(status));

      const state = `${hasStatus ? amounts(status) : ''} ${change.counted} ${change.seen}`;
      if (!states.has(state)) {
        states.add(state);
        longestWaitMs = Math.max(longestWaitMs, time.now() - movedAt);
        movedAt = time.now();
      }
      const sawLateCoin = mark.seen > (seenAtEnd ?? Infinity);
      const course = {
        ...change,
        readings,
        ran,
        isRunning,
        sawLateCoin,
        lastedMs: movedAt - start,
        stillMs: askedAt - movedAt,
        longestWaitMs,
      };
      // The last question is put after the deadline, so that a host stall cannot use up the device's time.
      const leftMs = movedAt + how.patienceMs(course) - askedAt;
      if (how.isOver(course) || leftMs <= 0) return course;

      recent = isRunning && time.now() - (readings.at(-1)?.hi ?? start) < COUNT_AFTER_MS ? mark : undefined;
      const untilDueMs = isRunning ? start + (how.dueMs ?? -Infinity) - time.now() : -Infinity;
      const pauseMs =
        untilDueMs > -EARLY_MS
          ? untilDueMs - EARLY_MS
          : Math.max(POLL_MS.least, (time.now() - movedAt) * POLL_MS.share);
      await time.pause(Math.min(pauseMs, POLL_MS.most, askedAt + leftMs - time.now()));
    }
  });
}
