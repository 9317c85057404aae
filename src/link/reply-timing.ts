import type { Span } from './span';

export interface Timing {
  /** When each byte of the reply was read. */
  readonly stamps: readonly number[];
  readonly requestEnd: Span;
  readonly byteMs: number;
  /** The most that a byte may have waited to be read: the port's latency and any host stall. */
  readonly slackMs: number;
}

/** When a byte began on the wire. Those that were read with it, and follow it, must have crossed before that read. */
function startOf({ stamps, byteMs, slackMs }: Timing, index: number): Span {
  const readAt = stamps[index] ?? NaN;
  const hi = readAt - (stamps.lastIndexOf(readAt) - index + 1) * byteMs;
  return { lo: hi - slackMs, hi };
}

export function delayOf(timing: Timing, index: number): Span {
  const start = startOf(timing, index);
  return { lo: Math.max(0, start.lo - timing.requestEnd.hi), hi: Math.max(0, start.hi - timing.requestEnd.lo) };
}

/** Takes the reply to have been read as late as the echo was. */
export const likelyDelayOf = (timing: Timing): number => Math.max(0, startOf(timing, 0).hi - timing.requestEnd.hi);

export function longestGapOf(timing: Timing): Span {
  let longest: Span = { lo: 0, hi: 0 };
  for (let index = 1; index < timing.stamps.length; index++) {
    const [before, after] = [startOf(timing, index - 1), startOf(timing, index)];
    longest = {
      lo: Math.max(longest.lo, after.lo - before.hi - timing.byteMs),
      hi: Math.max(longest.hi, after.hi - before.lo - timing.byteMs),
    };
  }
  return longest;
}
