import type { Acceptor } from '../parts/acceptor';
import type { BillMech } from '../parts/bill-mech';
import type { CoinMech } from '../parts/coin-mech';
import type { Twin } from '../twin';
import type { Trait } from './trait';

/** A maker of traits that alter one part, and fit the twins that have it. */
const maker =
  <Part>(partOf: (twin: Twin) => Part | undefined) =>
  (
    id: string,
    range: Trait['range'],
    description: string,
    apply: (part: Part, value: number, twin: Twin) => unknown,
  ): Trait => ({
    id,
    description,
    range,
    fits: (twin) => partOf(twin) !== undefined,
    apply(twin, value) {
      const part = partOf(twin);
      if (part) apply(part, value, twin);
    },
  });

export const ofCoin = maker<CoinMech>(({ parts }) => parts.coin);
export const ofBill = maker<BillMech>(({ parts }) => parts.bill);
export const ofBoth = maker<Acceptor>(({ parts }) => parts.coin ?? parts.bill);
