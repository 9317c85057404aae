import { type Bytes, byteAt } from './bytes';

/** The only value that enables a hopper (Part 2 §3.89). */
export const ENABLE_CODE = 165;

export interface HopperStatus {
  readonly counter: number;
  readonly remaining: number;
  readonly paid: number;
  readonly unpaid: number;
}

export const decodeHopperStatus = (data: Bytes): HopperStatus => ({
  counter: byteAt(data, 0),
  remaining: byteAt(data, 1),
  paid: byteAt(data, 2),
  unpaid: byteAt(data, 3),
});

export const showHopperStatus = ({ counter, remaining, paid, unpaid }: HopperStatus): string =>
  `event counter ${counter}, ${remaining} remaining, ${paid} paid, ${unpaid} unpaid`;

/** The bits of Test hopper, numbered across its registers (Part 2 §3.90). */
export const Flag = {
  OverCurrent: 0,
  PayoutTimeout: 1,
  MotorReversed: 2,
  OptoBlockedIdle: 3,
  OptoLightIdle: 4,
  OptoBlockedPaying: 5,
  PowerUp: 6,
  PayoutDisabled: 7,
  OptoLightPaying: 8,
  SingleCoinMode: 9,
  PinEnabled: 15,
} as const;

export const hasFlag = (registers: Bytes, flag: number): boolean =>
  ((byteAt(registers, flag >> 3) >> (flag & 7)) & 1) === 1;

export function flagNames(registers: Bytes): string[] {
  const names = new Map<number, string>(Object.entries(Flag).map(([name, flag]) => [flag, name]));
  return Array.from({ length: registers.length * 8 }, (_, flag) => flag)
    .filter((flag) => hasFlag(registers, flag))
    .map(
      (flag) =>
        names
          .get(flag)
          ?.replace(/\B[A-Z]/g, ' $&')
          .toLowerCase() ?? `register ${(flag >> 3) + 1} bit ${flag & 7}`,
    );
}

/** Request payout high / low status (Part 2 §3.39). */
export const Level = { Low: 0x01, High: 0x02, LowFitted: 0x10, HighFitted: 0x20 } as const;
