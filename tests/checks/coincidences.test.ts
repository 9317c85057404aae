// Verdicts that must not hang on where a coin, a stray byte or a restart happens to fall.
import { Calibration } from '../../src/link/calibration';
import { Ledger } from '../../src/safety/ledger/ledger';
import { only, simulate, verdicts } from '../support/twins';

const verdictOf = async (profile, id, options) =>
  (await simulate(profile, { checks: only(id), ...options })).check.verdict;
const DELAYS = [2, 14, 26, 38, 50, 62, 75];

test.each(DELAYS)('with replies %i ms late, a late coin is legal and a wrong stop reply is not', async (ms) => {
  const options = { oddities: ['slow-replies', 'late-coin'], traits: { 'main-loop': ms } };
  expect(await verdictOf('generic-hopper', 'hopper.stop-counters', options)).toBe('pass');
  const faulty = { oddities: ['late-coin'], traits: { 'main-loop': ms }, faults: ['hopper-stop-one-too-many'] };
  const { record } = await simulate('generic-hopper', {
    checks: only('hopper.stop-halts', 'hopper.stop-counters'),
    ...faulty,
  });
  expect(verdicts(record)).toEqual({ 'hopper.stop-halts': 'pass', 'hopper.stop-counters': 'fail' });
});

test('a stop that returns the value paid fails when as much is unpaid', async () => {
  const traits = {
    'busy-start': 10443,
    'late-reset': 3,
    'reset-break': 1,
    'reply-delay': 4,
    'main-loop': 13,
    'batching-adaptor': 14,
    'slow-adaptor': 21,
    'spin-up': 605,
    'empty-pockets': 18,
    reversals: 11,
    jams: 48,
  };
  const options = { seed: 848, traits, faults: ['hopper-value-stop-returns-paid'] };
  expect(await verdictOf('generic-value-hopper', 'hopper.stop-counters', options)).toBe('fail');
});

test('one reading in mid-payout does not show that the coins paid rise', async () => {
  const options = { oddities: ['slow-replies'], traits: { 'main-loop': 75 }, faults: ['hopper-paid-counts-down'] };
  expect(await verdictOf('generic-hopper', 'hopper.progress', options)).toBe('fail');
});

test('a late status that shows the last stop does not end the next payout of that value', () => {
  const found = [];
  const ledger = new Ledger({ whole: true, report: (entry) => entry.kind === 'discrepancy' && found.push(entry) });
  let t = 0;
  const exchange = (header, data, reply, coins) => {
    ledger.asked({ header, data }, (t += 20), coins);
    ledger.answered({ header, data }, { header: reply ? 0 : 5, data: reply ?? [] }, (t += 20));
  };
  exchange(131, [1], [...Buffer.from('EU100A'), 100, 0]);
  exchange(131, [2]);
  exchange(133, [], [4, 0, 0, 100, 0, 132, 3]);
  exchange(130, [1], [7, 0, 0]);
  exchange(134, [0, 0, 0, 0, 0, 0, 0, 0, 232, 3], [5], 10);
  exchange(133, [], [5, 0, 0, 100, 0, 132, 3]);
  exchange(130, [1], [8, 0, 0]);
  for (let coin = 0; coin < 4; coin++) ledger.coinSeen((t += 125));
  expect([ledger.payouts.seen.total, found]).toEqual([4, []]);
});

test.each([
  ['address.mode', 'generic-bill-validator', ['address-old-still-answers', 'address-mode-untrue'], {}, 'warn'],
  [
    'link.null-injection',
    'generic-coin-acceptor',
    ['link-reset-takes-data', 'core-reset-before-ack'],
    { 'busy-start': 1619, 'late-reset': 156, 'reset-break': 1 },
    'warn',
  ],
  [
    'link.silent-until-asked',
    'generic-value-hopper',
    ['link-trailing-byte'],
    { 'busy-start': 5458, 'reply-delay': 3, 'batching-adaptor': 4 },
    'fail',
  ],
  [
    'link.partial-frame',
    'generic-value-hopper',
    ['link-no-receive-timeout'],
    { 'busy-start': 1655, 'slow-memory': 344, 'listens-on': 1 },
    'fail',
  ],
])('%s is decided on %s with %j', async (id, profile, faults, traits, verdict) => {
  expect(await verdictOf(profile, id, { faults, traits })).toBe(verdict);
});

test('a few early echoes do not make a wire pass for none, and a run of them does', () => {
  const calibration = Object.assign(new Calibration(35), { echo: true });
  const learn = (times, ms) => Array.from({ length: times }, () => calibration.learn(5, ms));
  learn(200, 5.5);
  learn(5, 3);
  expect(calibration.byteMs).toBeCloseTo(1.04, 2);
  learn(10, 0.3);
  expect(calibration.byteMs).toBe(0);
});

test('a reset that hangs a device with no line to revive it is a failure, and no fault of the bench', async () => {
  const options = { checks: only('core.'), traits: { 'no-power-line': 1 }, faults: ['core-reset-hangs'] };
  const { record } = await simulate('generic-hopper', options);
  expect(verdicts(record, 'fail', 'error')).toEqual({ 'core.reset-ack': 'fail' });
});

test.each([
  ['generic-hopper', 2092, { 'main-loop': 39, 'runs-dry': 12 }],
  [
    'generic-value-hopper',
    2341,
    { 'byte-gap': 7, 'main-loop': 55, 'coins-per-second': 3, 'spin-up': 1372, jams: 242, 'sensor-misses': 12 },
  ],
])('a frozen status fails on a %s whose long payouts are slow, or cut short', async (profile, seed, traits) => {
  expect(await verdictOf(profile, 'hopper.progress', { seed, traits, faults: ['hopper-status-frozen'] })).toBe('fail');
});

test.each([
  [
    'address.clash-deaf',
    'generic-value-hopper',
    'warn',
    { seed: 1482, traits: { 'runs-dry': 291 }, faults: ['address-clash-listens'] },
  ],
  [
    'link.null-injection',
    'generic-bill-validator',
    'warn',
    {
      oddities: ['mandatory-headers-only', 'non-volatile-inhibits'],
      traits: { 'reset-break': 1 },
      faults: ['link-reset-takes-data'],
    },
  ],
  [
    'bill.escrow-power-loss',
    'generic-bill-validator',
    'inconclusive',
    { seed: 1964, traits: { 'busy-start': 10871, 'status-every-ms': 2000 }, faults: ['bill-stacks-at-power-up'] },
  ],
  ['hopper.payout-rate', 'moneycontrols-sch2', 'fail', { traits: { 'main-loop': 40 }, faults: ['hopper-slow-motor'] }],
  ['hopper.payout-rate', 'moneycontrols-sch2', 'pass', { traits: { 'main-loop': 40, 'empty-pockets': 25 } }],
  [
    'hopper.reset-no-resume',
    'generic-hopper',
    'fail',
    { traits: { 'busy-start': 1875, 'volatile-count': 1, 'no-exit-sensor': 1 }, faults: ['hopper-reset-resumes'] },
  ],
  [
    'hopper.reset-no-resume',
    'generic-hopper',
    'pass',
    { traits: { 'late-reset': 250, 'coins-per-second': 10 }, faults: ['hopper-reset-forgets-unpaid'] },
  ],
])('%s on %s is a %s with %j', async (id, profile, verdict, options) => {
  expect(await verdictOf(profile, id, options)).toBe(verdict);
});

test('the interlock hears a hopper whose status takes 75 ms, and needs no more than a stop', async () => {
  const options = {
    checks: only('hopper.dispense', 'ledger'),
    traits: { 'main-loop': 75, 'no-exit-sensor': 1 },
    faults: ['hopper-runaway'],
  };
  const { record } = await simulate('generic-hopper', options);
  expect(record.notes.join()).toContain('The interlock stopped the hopper');
});
