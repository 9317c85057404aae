import { range } from '../../src/protocol/bytes';
import { round } from '../../src/text';

export interface Scale {
  /** The place of a value in the picture. */
  readonly at: (value: number) => number;
  readonly ticks: readonly number[];
}

const tidy = (value: number): number => Number(value.toPrecision(10));

/** Has about `ticks` round values between `low` and `high`. */
export function linearScale(low: number, high: number, left: number, right: number, ticks = 6): Scale {
  const span = high - low || 1;
  const power = 10 ** Math.floor(Math.log10(span / ticks));
  const step = power * ([1, 2, 5].find((factor) => span / (power * factor) <= ticks * 1.5) ?? 10);
  const first = Math.ceil(low / step);
  return {
    at: (value) => round(left + ((value - low) / span) * (right - left)),
    ticks: range(0, Math.min(Math.floor(high / step) - first, ticks * 2)).map((index) => tidy((first + index) * step)),
  };
}

/** Spans whole decades, from no lower than a tenth. */
export function logScale(low: number, high: number, left: number, right: number): Scale {
  const log = (value: number): number => Math.log10(Math.max(value, 0.1));
  const first = Math.floor(log(low));
  const last = Math.max(Math.ceil(log(high)), first + 1);
  const { at } = linearScale(first, last, left, right);
  return { at: (value) => at(log(value)), ticks: range(first, last).map((power) => tidy(10 ** power)) };
}

/** A generous width for one character of a picture's 10 px type. */
const CHARACTER = 6.2;
export const textWidth = (text: string): number => text.length * CHARACTER;

/** Keeps each label that does not overlap one earlier in the list. `x` is a label's middle. */
export function withoutOverlap<T extends { x: number; text: string }>(labels: readonly T[]): T[] {
  const kept: T[] = [];
  for (const label of labels) {
    const isClear = ({ x, text }: T): boolean => Math.abs(x - label.x) > textWidth(text + label.text) / 2 + 3;
    if (kept.every(isClear)) kept.push(label);
  }
  return kept;
}
