import { Interrupted } from '../../src/errors';
import { own, readBack, sent, simulate, verdicts } from '../support/twins';

describe('ways out', () => {
  const stops = {
    'a timeout': ({ time }) => time.wait(1e9),
    'a crash': () => JSON.parse('{'),
    'an interruption': ({ time }, site) => (site.brake.pull(new Interrupted('SIGINT')), time.wait(1e9)),
  };
  const abort = async (id, stop, begin) => {
    let site, stoppedAt;
    const check = own(
      async (context) => {
        await begin(context);
        stoppedAt = context.time.now();
        await stop(context, site);
      },
      { timeoutMs: 4000 },
    );
    const result = await simulate(id, { checks: [check], prepare: (given) => (site = given) });
    return { ...result, tookMs: site.bus.clock.now() - stoppedAt };
  };

  test.each(Object.entries(stops))(
    'after %s, the payout is stopped, the hopper disabled and the lines at rest',
    async (name, stop) => {
      const first = await abort('generic-hopper', stop, ({ hopper, rig }) =>
        rig.assert('lowLevel').then(() => hopper.startAndCatch(200)),
      );
      const paid = first.twin.coinsPaid;
      const [[flags], [, remaining]] = await readBack(first, 'generic-hopper', [[163], [166]]);
      expect([flags & 128, remaining, first.twin.coinsPaid, paid < 50]).toEqual([128, 0, paid, true]);
      expect(first.trace.filter(({ kind }) => kind === 'line').map(({ active }) => active)).toEqual([true, false]);
      expect([sent(first.trace, 172).length, sent(first.trace, 164).at(-1).bytes.split(' ')[4]]).toEqual([1, '00']);
      expect(first.check.verdict).toBe(name === 'an interruption' ? 'skipped' : 'error');
      expect(first.tookMs).toBeLessThan(5000);
    },
  );

  test.each(Object.entries(stops))('after %s, a note in escrow is returned', async (_, stop) => {
    const { twin, trace, site } = await abort('generic-bill-validator', stop, ({ bill }) => bill.holdNote());
    site.bus.clock.advanceTo(site.bus.clock.now() + 2000);
    expect([twin.holdsNote, sent(trace, 154).map(({ bytes }) => bytes.split(' ')[4])]).toEqual([false, ['00']]);
  });

  test('a check that has timed out can no longer touch the bus or the rig', async () => {
    let late;
    const slow = own(async (context) => void ((late = context), await context.time.wait(1e9)), { timeoutMs: 1000 });
    const next = own(
      async ({ observe }) => {
        const outcomes = await Promise.allSettled([
          late.device.ask(254),
          late.rig.assert('powerCut'),
          late.hopper.dispense(1),
        ]);
        observe('refused', outcomes.filter(({ status }) => status === 'rejected').length).toBe(3);
      },
      { id: 'test.next' },
    );
    expect(verdicts((await simulate('generic-hopper', { checks: [slow, next] })).record)).toEqual({
      'test.own': 'error',
      'test.next': 'pass',
    });
  });
});
