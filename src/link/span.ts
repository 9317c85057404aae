/** A time in milliseconds that is known only between two bounds. */
export interface Span {
  readonly lo: number;
  readonly hi: number;
}

export const exactly = (time: number): Span => ({ lo: time, hi: time });

/** The time from one moment to a later one. */
export const between = (from: Span, to: Span): Span => ({
  lo: Math.max(0, to.lo - from.hi),
  hi: Math.max(0, to.hi - from.lo),
});

export function quantile(values: readonly number[], share: number): number {
  const sorted = [...values].sort((a, b) => a - b);
  return sorted[Math.max(0, Math.ceil(sorted.length * share) - 1)] ?? NaN;
}

/**
 * One span from repeated samples. It lies above a limit only if most samples certainly do, so that a host stall cannot
 * fail a device, and below it only if four in five certainly do.
 */
export function typical(samples: readonly Span[]): Span {
  return {
    lo: quantile(
      samples.map(({ lo }) => lo),
      0.5,
    ),
    hi: quantile(
      samples.map(({ hi }) => hi),
      0.8,
    ),
  };
}
