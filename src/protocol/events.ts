import { type Bytes, byteAt, range } from './bytes';

/** One entry of an event buffer: a coin or bill type and a detail, or 0 and an error code (Part 2 §3.27). */
export type BufferedEvent = readonly [a: number, b: number];

export interface EventBuffer {
  readonly counter: number;
  /** Newest first. */
  readonly events: readonly BufferedEvent[];
}

export const BUFFERED_EVENTS = 5;

export const decodeEvents = (data: Bytes): EventBuffer => ({
  counter: byteAt(data, 0),
  events: range(0, BUFFERED_EVENTS - 1).map((slot) => [byteAt(data, 1 + slot * 2), byteAt(data, 2 + slot * 2)]),
});

/** An event counter runs from 1 to 255 and round again; it is 0 only after a reset. */
export const advanceCounter = (counter: number, steps = 1): number =>
  steps === 0 ? counter : ((counter + steps - 1) % 255) + 1;

export const counterSteps = (from: number, to: number): number => (to >= from ? to - from : to - from + 255);

export const isEvent = (event: BufferedEvent, other: BufferedEvent): boolean =>
  event[0] === other[0] && event[1] === other[1];

export const EMPTY_SLOT: BufferedEvent = [0, 0];

export const showEvents = (events: readonly BufferedEvent[]): string =>
  events.map(([a, b]) => `(${a},${b})`).join(' ') || 'no event';

export const CoinError = { Rejected: 1, Inhibited: 2, FirstInhibitedType: 128, ReturnLever: 254 } as const;
export const BillStatus = { MasterInhibit: 0, Returned: 1, Inhibited: 4 } as const;
export const BillDetail = { Stacked: 0, InEscrow: 1 } as const;
export const Route = { Return: 0, Stack: 1, Extend: 255 } as const;
export const ESCROW_EMPTY = 254;
/** The same two bits in Request option flags and in the operating mode (Part 2 §3.43, §3.99). */
export const BillMode = { Stacker: 1, Escrow: 2 } as const;

/** Part 3 Table 2, from code 0. */
const COIN_ERRORS = [
  'null event',
  'coin rejected',
  'coin inhibited',
  'several types matched',
  'wake-up timeout',
  'validation timeout',
  'credit sensor timeout',
  'sorter opto timeout',
  'second coin too close',
  'accept gate not ready',
  'credit sensor not ready',
  'sorter not ready',
  'reject not cleared',
  'validation sensor not ready',
  'credit sensor blocked',
  'sorter opto blocked',
  'credit sequence error',
  'coin going backwards',
  'too fast at credit sensor',
  'too slow at credit sensor',
  'coin on a string',
  'dual-entry opto timeout',
  'dual-entry opto missed',
  'credit sensor reached early',
  'run of rejects',
  'known slug',
  'reject sensor blocked',
  'games overload',
  'too many meter pulses',
  'accept gate wrongly open',
  'accept gate wrongly closed',
  'manifold opto timeout',
  'manifold opto blocked',
  'manifold not ready',
  'security level changed',
  'motor problem',
  'coin swallowed',
  'too fast at validation sensor',
  'too slow at validation sensor',
  'sorted wrongly',
  'outside light',
];

/** Part 3 Table 7, from code 0. */
const BILL_EVENTS = [
  'master inhibit active',
  'bill returned from escrow',
  'bill failed validation',
  'transport problem',
  'bill inhibited over serial',
  'bill inhibited by switch',
  'unsafe transport jam',
  'jam in stacker',
  'bill pulled backwards',
  'tampering',
  'stacker OK',
  'stacker removed',
  'stacker inserted',
  'stacker faulty',
  'stacker full',
  'stacker jammed',
  'safe transport jam',
  'opto fraud',
  'string fraud',
  'anti-string fault',
  'barcode seen',
  'unknown bill stacked',
];

export function coinEventName([a, b]: BufferedEvent): string {
  if (a !== 0) return `credit for coin ${a}${b ? ` on path ${b}` : ''}`;
  if (b >= CoinError.FirstInhibitedType && b < 160) return `coin ${b - CoinError.FirstInhibitedType + 1} inhibited`;
  return b === CoinError.ReturnLever ? 'return lever pressed' : (COIN_ERRORS[b] ?? `error ${b}`);
}

export function billEventName([a, b]: BufferedEvent): string {
  if (a === 0) return BILL_EVENTS[b] ?? `event ${b}`;
  return b === BillDetail.Stacked
    ? `credit for bill ${a}`
    : b === BillDetail.InEscrow
      ? `bill ${a} in escrow`
      : `bill ${a}, code ${b}`;
}
