import { patch } from '../behaviour';
import type { Chassis } from '../chassis';
import type { CoinMech } from './coin-mech';

/**
 * Bulk feed: coins wait in a container, and a disc takes them to the coin path one by one unless the master inhibit is on.
 * A coin that meets a turning disc with a free pocket does not wait: its way round is part of the feeder's travel.
 */
export class Disc {
  readonly container: number[] = [];
  readonly #measure: CoinMech['insert'];
  #isBusy = false;

  constructor(
    private readonly twin: Chassis,
    private readonly coin: CoinMech,
    public pocketMs: number,
  ) {
    this.#measure = coin.insert.bind(coin);
    coin.insert = (position) => (this.container.push(position), this.#deliver());
    patch(coin, 'setMaster', (setMaster) => (accepting) => (setMaster(accepting), this.turn()));
    twin.onStart(() => (this.#isBusy = false));
  }

  get #canDeliver(): boolean {
    return !this.#isBusy && this.container.length > 0 && this.coin.isAccepting();
  }

  #deliver(): void {
    if (!this.#canDeliver) return;
    this.#measure(this.container.shift() ?? 0);
    this.#awaitPocket();
  }

  turn(): void {
    if (this.#canDeliver) this.#awaitPocket();
  }

  #awaitPocket(): void {
    this.#isBusy = true;
    this.twin.after(this.pocketMs, () => {
      this.#isBusy = false;
      this.#deliver();
    });
  }
}
