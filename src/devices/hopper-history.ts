import type { Station } from '../link/station';
import type { DispenseForm } from '../profile/schema';
import type { CoinType, HopperKind } from '../protocol/hopper';

/** What a run has learnt about one hopper. It outlasts the drivers, which each check is given anew. */
export class HopperHistory {
  kind: HopperKind | undefined;
  coinTypes: readonly CoinType[] | undefined;
  hasGivenStatus = false;
  /** Whether the dispense count kept step with the last payout that was paid in full. Undefined before the first. */
  countIsSound: boolean | undefined;
  /** How many payouts have been paid in full. */
  fullPayouts = 0;
  /** How many of them were watched past their end, and stayed ended. Below 0 once one has not. */
  cleanEnds = 0;
  /** The exit sensor has missed a coin, and then seen all of a like payout. */
  sensorMisses = false;
  /** Flags that stay set whatever is done to clear them, so that they say nothing of the hopper's state. */
  readonly stuckFlags = new Set<number>();

  /** The form of dispense that it has been seen to take. */
  form: DispenseForm | undefined;
  /** When it took its last dispense, unless it has been refused one or stopped since. */
  tookAt: number | undefined;
  /** Why the last proper dispense came to nothing, if it did. */
  trouble: 'refused' | 'empty' | undefined;
  /** It has refused several coins in a single-coin mode that a reset does not end. */
  refusesSeveral = false;
  /** How a payout that never ended was left. Nothing is dispensed after one. */
  endless: string | undefined;
  /** The coins that it takes to catch this hopper in a payout, by the fewest that could do. */
  readonly longPayouts = new Map<number, number>();
}

const HISTORIES = new WeakMap<Station, HopperHistory>();

export function historyOf(station: Station): HopperHistory {
  const history = HISTORIES.get(station) ?? new HopperHistory();
  HISTORIES.set(station, history);
  return history;
}
