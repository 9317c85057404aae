import { loadProfile } from '../../src/profile/load';
import { again, findings, only, simulate, verdicts } from '../support/twins';

describe('several devices on one bus', () => {
  test('checking one hopper does not disturb another of its model', async () => {
    const hopper = loadProfile('moneycontrols-sch2');
    const { records, twins, trace } = await simulate([hopper, { ...hopper, address: 4 }]);
    const alone = findings((await simulate(hopper)).record);
    for (const [i, record] of records.entries()) {
      expect([findings(record), verdicts(record, 'inconclusive'), record.coins.paid, twins[i].address]).toEqual([
        alone,
        {},
        twins[i].coinsPaid,
        3 + i,
      ]);
      expect(verdicts(record)).toMatchObject({
        'link.broadcast': 'skipped',
        'address.pins': 'skipped',
        'address.poll': 'pass',
      });
    }
    const broadcasts = trace.filter(({ kind, bytes }) => kind === 'tx' && /^00 00 01/.test(bytes));
    expect(new Set(broadcasts.map(({ bytes }) => bytes))).toEqual(new Set(['00 00 01 FD 02']));
  });

  test('a device that the run was not told of is found, and keeps broadcasts away', async () => {
    const both = await simulate(['generic-coin-acceptor', 'generic-hopper'], { checks: [] });
    const record = await again(both, 'generic-coin-acceptor', only('link', 'address'));
    expect([findings(record), verdicts(record)['link.broadcast']]).toEqual([{}, 'skipped']);
  });
});
