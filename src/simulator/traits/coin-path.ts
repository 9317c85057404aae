import { BUFFERED_EVENTS, CoinError } from '../../protocol/events';
import { patch } from '../behaviour';
import { rejectCloseCoins, rejectWhen, reportErrorEnds, watchUnread } from '../parts/coin-guards';
import type { CoinMech } from '../parts/coin-mech';
import { Disc } from '../parts/disc';
import type { Twin } from '../twin';
import { ofCoin } from './acceptor-makers';
import type { Trait } from './trait';

/** After each credit the acceptor is shut until it has been polled twice. */
function addUnbufferedMode(coin: CoinMech, _: number, twin: Twin): void {
  let pollsOwed = 0;
  twin.onStart(() => (pollsOwed = 0));
  patch(coin, 'credit', (credit) => (position) => (credit(position), void (pollsOwed = 2)));
  patch(coin, 'feedWatchdog', (feed) => () => (feed(), void pollsOwed--));
  rejectWhen(coin, () => (pollsOwed > 0 ? CoinError.Rejected : undefined));
}

/** The disc stops with the polls, and starts again with them. */
function addWatchedDisc(coin: CoinMech, pocketMs: number, twin: Twin): void {
  const disc = new Disc(twin, coin, pocketMs);
  patch(coin, 'isAccepting', (isAccepting) => () => coin.isPolled() && isAccepting());
  patch(coin, 'feedWatchdog', (feed) => () => (feed(), disc.turn()));
}

/** What the manuals of NRI's v² Eagle and v² Pelicano describe, and the specification leaves free. */
export const COIN_PATH_TRAITS: readonly Trait[] = [
  ofCoin('null-after-error', [1, 1], 'A null event follows the release of the lever or the beam.', (coin, _, twin) =>
    reportErrorEnds(twin, coin),
  ),
  ofCoin(
    'closest-coins-ms',
    [100, 500],
    'A coin within so many ms of one that was accepted is rejected.',
    (coin, ms, twin) => rejectCloseCoins(twin, coin, ms),
  ),
  ofCoin('unbuffered', [1, 1], 'After a credit it rejects coins until it has been polled twice.', addUnbufferedMode),
  ofCoin('shuts-when-full', [1, 1], 'It rejects coins while five events are unread.', (coin, _, twin) => {
    const unread = watchUnread(twin, coin);
    rejectWhen(coin, () => (unread() >= BUFFERED_EVENTS ? CoinError.Rejected : undefined));
  }),
  ofCoin(
    'plain-rejects',
    [1, 1],
    'A coin that the master inhibit or the watchdog keeps out is reported as rejected, and not as inhibited.',
    (coin) => rejectWhen(coin, () => (coin.isAccepting() && coin.isPolled() ? undefined : CoinError.Rejected)),
  ),
  ofCoin(
    'bulk-feed-ms',
    [250, 400],
    'Coins wait in a container under master inhibit, and then come through so many ms apart.',
    (coin, ms, twin) => new Disc(twin, coin, ms),
  ),
  ofCoin('bulk-watchdog-ms', [250, 400], 'The same, and they wait too while the watchdog has tripped.', addWatchedDisc),
];
