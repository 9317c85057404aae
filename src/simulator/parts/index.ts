import type { Addressing } from './addressing';
import type { Aes } from './aes';
import type { BillMech } from './bill-mech';
import type { CipherKey } from './cipher-key';
import type { CoinMech } from './coin-mech';
import type { CounterMemory } from './counter-memory';
import type { Identity } from './identity';
import type { Levels } from './levels';
import type { MotorVariables } from './motor-variables';
import type { Payout } from './payout';
import type { Pin } from './pin';
import type { Sorter } from './sorter';
import type { Storage } from './storage';

/** The parts that a twin can be made of. Each stacks the behaviours for its own headers. */
export interface Parts {
  identity: Identity;
  addressing: Addressing;
  pin: Pin;
  storage: Storage;
  coin: CoinMech;
  sorter: Sorter;
  bill: BillMech;
  payout: Payout;
  key: CipherKey;
  levels: Levels;
  variables: MotorVariables;
  memory: CounterMemory;
  aes: Aes;
}
