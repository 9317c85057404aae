// Defects that show only in some payouts, and legal hoppers that look like them.
import { Flag } from '../../src/protocol/hopper';
import { NAK, patch } from '../../src/simulator/behaviour';
import { intercept } from '../../src/simulator/variation';
import { only, simulate, verdicts } from '../support/twins';

const PAYING = only('hopper', 'ledger').filter(({ id }) => id !== 'hopper.counter-wrap');

const run = (alter, checks = PAYING) =>
  simulate('generic-hopper', { checks, prepare: (_, twin) => alter(twin.parts.payout, twin) });
const unpassed = ({ record }) => verdicts(record, 'fail', 'warn', 'error', 'inconclusive', 'skipped');

test('coins paid that the next dispense does not clear fail, also alone', async () => {
  const alter = (payout, twin) => {
    twin.onStart(() => (payout.paid = 0));
    patch(payout, 'run', (start) => (coins) => {
      const { paid } = payout;
      start(coins);
      payout.paid = paid;
    });
  };
  expect((await run(alter, only('hopper.every-payout'))).check).toMatchObject({
    verdict: 'fail',
    reason: expect.stringContaining('paid and unpaid together: expected 1; received 2'),
  });
});

test('an event counter that sticks at 2 fails without the wrap', async () => {
  const found = await run((payout) => patch(payout, 'stepCounter', (step) => () => payout.counter < 2 && step()));
  expect(unpassed(found)).toMatchObject({ 'hopper.every-payout': 'fail' });
});

test('coins that an empty bowl left owing must not come out of the next payout', async () => {
  const alter = (payout) =>
    patch(payout, 'run', (start) => (coins) => start(coins + (payout.has(Flag.PayoutTimeout) ? payout.unpaid : 0)));
  expect(unpassed(await run(alter, only('hopper.empty', 'ledger')))).toMatchObject({ 'ledger.payouts': 'fail' });
});

test('an empty hopper that books its coins as paid fails, and the line is not blamed', async () => {
  const alter = (payout, twin) =>
    patch(payout, 'abort', (abort) => (flag) => {
      abort(flag);
      if (twin.isActive('starve')) [payout.paid, payout.unpaid] = [payout.unpaid, 0];
    });
  const options = { checks: only('hopper.empty'), traits: { 'no-exit-sensor': 1 } };
  const { check } = await simulate('generic-hopper', {
    ...options,
    prepare: (_, twin) => alter(twin.parts.payout, twin),
  });
  expect(check.verdict).toBe('fail');
});

test('a coin that falls 1.5 s after the NAK fails the check that sent the dispense', async () => {
  const alter = (payout, twin) =>
    patch(payout, 'dispense', (dispense) => (...order) => {
      if (!payout.isEnabled()) twin.after(1500, () => (payout.countCoin(), payout.eject()));
      return dispense(...order);
    });
  expect((await run(alter, only('hopper.nak-when-disabled'))).check.verdict).toBe('fail');
});

test('every second dispense obeyed and unanswered is a warning', async () => {
  let taken = 0;
  const alter = (_, twin) =>
    intercept(twin, 167, (request, below) => {
      const answer = below(request);
      return answer !== NAK && taken++ % 2 === 1 ? undefined : answer;
    });
  expect(verdicts((await run(alter)).record, 'fail', 'warn')).toEqual({ 'hopper.every-payout': 'warn' });
});

test('a stop that is a reset, and clears the status, is legal', async () => {
  const prepare = (_, twin) => twin.onStart(() => Object.assign(twin.parts.payout, { paid: 0, unpaid: 0 }));
  const options = { checks: only('hopper.stop-counters'), traits: { 'stop-restarts': 1 }, prepare };
  expect((await simulate('generic-hopper', options)).check.verdict).toBe('pass');
  expect((await simulate('generic-hopper', { ...options, faults: ['hopper-stop-returns-zero'] })).check.verdict).toBe(
    'fail',
  );
});

test('a hopper that pays one coin at a time is starved of one', async () => {
  const alter = (payout, twin) => (
    payout.raise(Flag.SingleCoinMode),
    twin.onStart(() => payout.raise(Flag.SingleCoinMode))
  );
  expect((await run(alter, only('hopper.empty'))).check.verdict).toBe('pass');
});

test('with no status, a damaged dispense blocks no later one, and no payout is said to be running', async () => {
  const { record } = await run((_, twin) => twin.remove([166]));
  expect(verdicts(record, 'fail', 'error')).toEqual({ 'hopper.command-set': 'fail' });
  expect(record.checks.filter(({ reason }) => reason.includes('got no answer'))).toEqual([]);
  expect(record.leftChanged).toEqual([]);
});

test('with no dispense count, the record still has the coins that were paid', async () => {
  const { record, twin } = await run((_, twin) => twin.remove([168]), only('hopper.dispense'));
  expect([record.coins.paid, twin.coinsPaid]).toEqual([3, 3]);
});

test('a figure that is never right is one failure, and no pass here', async () => {
  const options = { checks: only('hopper.dispense', 'hopper.every-payout'), faults: ['hopper-count-stuck'] };
  expect(unpassed(await simulate('generic-hopper', options))).toEqual({
    'hopper.dispense': 'fail',
    'hopper.every-payout': 'inconclusive',
  });
});

test('with a count that is stuck, the record gives that count and not the status', async () => {
  const options = { checks: only('hopper.dispense'), faults: ['hopper-count-stuck'] };
  expect((await simulate('generic-hopper', options)).record.coins).toMatchObject({ paid: 0, seen: 3 });
});
