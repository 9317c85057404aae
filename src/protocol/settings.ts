import { type Bytes, byteAt, toNumber } from './bytes';

/** Header 113 (Part 2 §3.139). */
export const BaudOperation = { InUse: 0, Switch: 1, Highest: 2, Supported: 3 } as const;
export const BAUD_RATES: readonly number[] = [4800, 9600, 19_200, 38_400, 57_600, 115_200];

/** Header 169 (Part 2 §3.84). */
export const AddressMode = { VolatileChange: 0x40, PersistentChange: 0x80 } as const;

/** Header 216 (Part 2 §3.40). */
export const MemoryType = { LostOnReset: 0, LostOnPowerDown: 1, Limited: 2, Unlimited: 3 } as const;

export interface Storage {
  readonly type: number;
  readonly readBlocks: number;
  readonly readBytes: number;
  readonly writeBlocks: number;
  readonly writeBytes: number;
}

export const decodeStorage = (data: Bytes): Storage => ({
  type: byteAt(data, 0),
  readBlocks: byteAt(data, 1) || 256,
  readBytes: byteAt(data, 2),
  writeBlocks: byteAt(data, 3) || 256,
  writeBytes: byteAt(data, 4),
});

/** Headers 196 and 195 (Part 2 §3.58). */
export function decodeDate(data: Bytes): { day: number; month: number; years: number } {
  const word = toNumber(data);
  return { day: word & 31, month: (word >> 5) & 15, years: (word >> 9) & 31 };
}

const DAY_MS = 86_400_000;
const POLLING_UNITS_MS = [undefined, 1, 10, 1000, 60_000, 3_600_000, DAY_MS, 7 * DAY_MS, 30 * DAY_MS, 365 * DAY_MS];

/** Header 249 (Part 2 §3.7). Undefined for units that give no interval. */
export function pollingIntervalMs(data: Bytes): number | undefined {
  const unit = POLLING_UNITS_MS[byteAt(data, 0)];
  return unit === undefined ? undefined : unit * byteAt(data, 1);
}
