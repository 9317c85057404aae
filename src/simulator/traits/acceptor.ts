import { hasPosition, range } from '../../protocol/bytes';
import { BillStatus, CoinError } from '../../protocol/events';
import { Header } from '../../protocol/headers';
import { countryOf } from '../../protocol/money';
import { ACK, patch, reply } from '../behaviour';
import type { Acceptor } from '../parts/acceptor';
import type { BillMech } from '../parts/bill-mech';
import type { CoinMech } from '../parts/coin-mech';
import type { Twin } from '../twin';
import { intercept } from '../variation';
import { HAND_TRAITS } from './acceptor-hands';
import { ofBill, ofBoth, ofCoin } from './acceptor-makers';
import type { Trait } from './trait';

/** Part 3 Tables 2 and 7. */
const STATUSES = { coin: [CoinError.Null, 34, CoinError.ReturnLever], bill: [BillStatus.StackerOk, 12] };
const COIN_JAM = 5;
const SORTER_TIMEOUT = 7;
const NOTE_JAM = 6;
const JAM_MS = 3000;
const TOKEN_SLOT = 5;
const TOKEN_CODE = 255;

const chance = ({ random }: Twin, percent: number): boolean => random.between(0, 99) < percent;

/** Holds the device shut for a while after each start. Returns a function that says whether it is now. */
function addSelfTest(acceptor: Acceptor, ms: number, twin: Twin): () => boolean {
  let isTesting = false;
  twin.onStart(() => {
    isTesting = true;
    twin.after(ms, () => (isTesting = false));
  });
  patch(acceptor, 'isAccepting', (isAccepting) => () => !isTesting && isAccepting());
  return () => isTesting;
}

/** Has good money meet a mishap now and then, in place of being validated. */
function misfeed(
  twin: Twin,
  percent: number,
  mishap: { coin: (coin: CoinMech) => void; bill: (bill: BillMech) => void },
): void {
  const { coin, bill } = twin.parts;
  if (coin)
    patch(
      coin,
      'insert',
      (insert) => (at) => (chance(twin, percent) ? (coin.audit.inserted++, mishap.coin(coin)) : insert(at)),
    );
  if (bill)
    patch(bill, 'validate', (validate) => (type) => (chance(twin, percent) ? mishap.bill(bill) : validate(type)));
}

/** Repeats the lower half of the table in the upper. Money is taken at the first of its positions that is enabled. */
function addBank(acceptor: Acceptor, twin: Twin, rejectsBoth: boolean): number {
  const size = Math.min(8, acceptor.traits.positions / 2);
  for (const at of range(1, size))
    Object.assign(acceptor.ids, { [at - 1]: acceptor.idOf(at), [at - 1 + size]: acceptor.idOf(at) });
  const choose = (at: number): number =>
    at <= size && !acceptor.isEnabled(at) && acceptor.isEnabled(at + size) ? at + size : at;
  const { coin, bill } = twin.parts;
  if (bill) patch(bill, 'validate', (validate) => (type) => validate(choose(type)));
  if (!coin) return size;
  patch(coin, 'insert', (insert) => (at) => {
    const isAmbiguous = rejectsBoth && [at, at + size].every((one) => hasPosition(coin.mask, one));
    return isAmbiguous ? coin.queue(0, CoinError.MultipleWindow) : insert(choose(at));
  });
  return size;
}

function addCoinBanks(coin: CoinMech, kind: number, twin: Twin): void {
  const reportsValues = coin.creditCode(1) !== 1;
  if (kind === 3) coin.ids[TOKEN_SLOT - 1] = 'TK001A';
  if (kind === 4) coin.ids[TOKEN_SLOT - 1] = 'Token ';
  const size = addBank(coin, twin, kind === 5);
  patch(coin, 'creditCode', (code) => (at) => {
    if (reportsValues) return ['TK', 'To'].includes(countryOf(coin.idOf(at))) ? TOKEN_CODE : code(at);
    return kind > 1 && kind < 5 && at > size ? at - size : at;
  });
}

/** The traits of coin acceptors, bill validators and those who feed them. */
export const ACCEPTOR_TRAITS: readonly Trait[] = [
  ofBill(
    'validate-ms',
    [500, 6000],
    'A note takes so many ms from the mouth to escrow.',
    (bill, ms) => (bill.traits.validateMs = ms),
  ),
  ofBill(
    'route-ms',
    [500, 6000],
    'A note takes so many ms from escrow to the stacker or the mouth.',
    (bill, ms) => (bill.traits.routeMs = ms),
  ),
  ofBill(
    'reports-inhibit-ms',
    [0, 400],
    'It reports "master inhibit active" so many ms after the host sets it.',
    (bill, ms, twin) =>
      intercept(twin, Header.ModifyMasterInhibitStatus, (request, below) => {
        const wasAccepting = bill.accepting;
        const answer = below(request);
        if (wasAccepting && !bill.accepting) twin.after(ms, () => bill.queue(0, BillStatus.MasterInhibit));
        return answer;
      }),
  ),
  ofBill(
    'shut-mouth',
    [1, 1],
    'A note that is offered under master inhibit is not drawn in, and gives no event.',
    (bill) => patch(bill, 'insert', (insert) => (type) => (bill.isAccepting() ? insert(type) : undefined)),
  ),
  ofBill('bill-banks', [1, 1], 'A second bank holds the same notes.', (bill, _, twin) => addBank(bill, twin, false)),
  ofCoin(
    'credit-ms',
    [20, 500],
    'A coin is credited so many ms after the gate, even if it is inhibited meanwhile.',
    (coin, ms) => (coin.traits.creditMs = ms),
  ),
  ofCoin('event-before-credit', [20, 100], 'So many credits in 100 follow a sorter timeout.', (coin, percent, twin) =>
    patch(coin, 'credit', (credit) => (at) => {
      if (chance(twin, percent)) coin.queue(0, SORTER_TIMEOUT);
      credit(at);
    }),
  ),
  ofCoin(
    'coin-banks',
    [1, 5],
    'A second bank holds the same coins: 1 with codes of its own; 2 with the same codes; 3 and 4 with a token too, named or not; 5 rejecting a coin that both banks enable.',
    addCoinBanks,
  ),
  ofCoin(
    'lever-bounces',
    [1, 3],
    'The return lever gives up to so many events more for one press.',
    (coin, most, twin) =>
      twin.onLine(['coinReturn'], (pressed) => {
        for (const bounce of range(1, pressed ? twin.random.between(most > 1 ? 0 : 1, most) : 0))
          twin.after(2 * bounce, () => coin.queue(0, CoinError.ReturnLever));
      }),
  ),
  ofBoth(
    'self-test-ms',
    [500, 30_000],
    'After a restart it answers, and its master inhibit stays on for so many ms.',
    (acceptor, ms, twin) => {
      const isTesting = addSelfTest(acceptor, ms, twin);
      intercept(twin, Header.RequestMasterInhibitStatus, (request, below) => {
        const answer = below(request);
        return answer && isTesting() ? reply([0]) : answer;
      });
      // A validator forgets what it was told meanwhile.
      if (twin.parts.bill)
        intercept(twin, Header.ModifyMasterInhibitStatus, (request, below) =>
          isTesting() && request.data.length > 0 ? ACK : below(request),
        );
    },
  ),
  ofBoth(
    'warm-up-ms',
    [500, 10_000],
    'After a restart it reads as accepting, and refuses money for so many ms.',
    addSelfTest,
  ),
  ofBoth(
    'null-first-event',
    [1, 1],
    'The first poll is followed by a null event (Part 2 §3.27.1).',
    ({ traits }) => (traits.firstPollEvent = CoinError.Null),
  ),
  ofBoth('status-every-ms', [60_000, 2000], 'A status event comes about every so many ms.', (acceptor, ms, twin) => {
    const codes = twin.parts.coin ? STATUSES.coin : STATUSES.bill;
    const next = (): unknown =>
      twin.after(twin.random.between(ms >> 1, ms + (ms >> 1)), () => {
        acceptor.queue(0, codes[twin.random.between(0, codes.length - 1)] ?? 0);
        next();
      });
    twin.onStart(next);
  }),
  ofBoth('rejects-percent', [2, 20], 'So many good coins or notes in 100 are not recognised.', (_, percent, twin) =>
    misfeed(twin, percent, {
      coin: (coin) => (coin.audit.rejected++, coin.queue(0, CoinError.Rejected)),
      bill: (bill) => bill.reject(BillStatus.Invalid),
    }),
  ),
  ofBoth('jams-percent', [1, 8], 'So many coins or notes in 100 stick, and come back out.', (_, percent, twin) =>
    misfeed(twin, percent, {
      coin: (coin) => coin.queue(0, COIN_JAM),
      bill(bill) {
        bill.queue(0, NOTE_JAM);
        bill.move(JAM_MS, () => bill.giveBack());
      },
    }),
  ),
  ...HAND_TRAITS,
];
