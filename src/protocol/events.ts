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

const EMPTY_SLOT: BufferedEvent = [0, 0];

export const showEvents = (events: readonly BufferedEvent[]): string =>
  events.map(([a, b]) => `(${a},${b})`).join(' ') || 'no event';

export const isBlank = (event: BufferedEvent): boolean => isEvent(event, EMPTY_SLOT);

/** The counter and the buffer of a device that has just started (Part 2 §3.27.1). */
export const CLEARED: EventBuffer = decodeEvents([]);

/** Whether the buffer holds no more than its counter has counted, as it does for the first events after a restart. */
export const isYoung = ({ counter, events }: EventBuffer): boolean =>
  counter < BUFFERED_EVENTS && events.slice(counter).every(isBlank);

/** Whether one buffer is the other with so many events put in front. */
export const ripples = (before: EventBuffer, after: EventBuffer, shift: number): boolean =>
  after.events.slice(shift).every((event, slot) => isEvent(event, before.events[slot] ?? EMPTY_SLOT));

/** The events between two polls, oldest first. Where the counter and the buffer disagree, the buffer is believed. */
export function newEvents(before: EventBuffer, after: EventBuffer): BufferedEvent[] {
  const steps = counterSteps(before.counter, after.counter) || Number(after.counter !== before.counter);
  const newest = (count: number): BufferedEvent[] => after.events.slice(0, count).reverse();
  if (steps < BUFFERED_EVENTS && ripples(before, after, steps)) return newest(steps);
  if (after.counter < before.counter && isYoung(after)) return newest(after.counter);
  if (steps >= BUFFERED_EVENTS && after.counter > before.counter) return newest(steps);

  const old = [...before.events];
  const gained = after.events.toReversed().filter((event) => {
    const slot = old.findIndex((earlier) => isEvent(earlier, event));
    if (slot >= 0) old.splice(slot, 1);
    return slot < 0 && !isBlank(event);
  });
  // Entries that were garbled as they moved down look new, and are not.
  if (steps > 0 && gained.length > steps && !ripples(before, after, gained.length)) return newest(steps);
  return gained.length > 0 ? gained : newest(Math.min(1, steps));
}

export const CoinError = {
  Null: 0,
  Rejected: 1,
  Inhibited: 2,
  MultipleWindow: 3,
  FirstInhibitedType: 128,
  LastInhibitedType: 159,
  ReturnLever: 254,
} as const;
/** In place of a sorter path, this announces a credit that is yet to come (NRI v² Pelicano ccTalk interface, §4.17). */
export const VALIDATION_PATH = 100;
export const BillStatus = { MasterInhibit: 0, Returned: 1, Invalid: 2, Inhibited: 4, StackerOk: 10 } as const;
export const BillDetail = { Stacked: 0, InEscrow: 1 } as const;
export const Route = { Return: 0, Stack: 1, Extend: 255 } as const;
export const ESCROW_EMPTY = 254;
export const ROUTE_FAILED = 255;
/** The same two bits in Request option flags and in the operating mode (Part 2 §3.43, §3.99). */
export const BillMode = { Stacker: 1, Escrow: 2 } as const;

/** What an event says of a coin or note. A status says nothing of one, and may come at any time. */
export type Meaning = 'credit' | 'held' | 'returned' | 'inhibited' | 'rejected' | 'jammed' | 'swallowed' | 'status';

/** Part 3 Tables 2 and 7. */
const CODES: Readonly<Record<'coin' | 'bill', Partial<Record<Meaning, readonly number[]>>>> = {
  coin: {
    inhibited: [CoinError.Inhibited, ...range(CoinError.FirstInhibitedType, CoinError.LastInhibitedType)],
    rejected: [1, 3, 8, 9, 10, 11, 12, 13, 22, 24, 25, 30, 33, 37, 38],
    jammed: [4, 5, 6, 14, 15, 21, 32, 35],
    swallowed: [36],
  },
  bill: {
    returned: [BillStatus.Returned],
    inhibited: [4, 5],
    rejected: [2, 3, 8, 9, 17, 18],
    jammed: [6, 7, 15, 16],
    swallowed: [21],
  },
};

export function meaningOf(kind: 'coin' | 'bill', [type, detail]: BufferedEvent): Meaning {
  if (type !== 0 && kind === 'coin') return detail === VALIDATION_PATH ? 'status' : 'credit';
  if (type !== 0) return detail === BillDetail.InEscrow ? 'held' : 'credit';
  const [meaning = 'status'] = Object.entries(CODES[kind]).find(([, codes]) => codes.includes(detail)) ?? [];
  return meaning as Meaning;
}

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
  if (a !== 0 && b === VALIDATION_PATH) return `coin ${a} validated`;
  if (a !== 0) return `credit for coin ${a}${b ? ` on path ${b}` : ''}`;
  if (b >= CoinError.FirstInhibitedType && b <= CoinError.LastInhibitedType)
    return `coin ${b - CoinError.FirstInhibitedType + 1} inhibited`;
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
