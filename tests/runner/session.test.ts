import { mkdtempSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { dryRun } from '../../bin/wiring/dry-run';
import { loadCipher } from '../../src/cipher/load';
import { BenchLost, Interrupted } from '../../src/errors';
import { Bus } from '../../src/link/bus';
import { loadProfile } from '../../src/profile/load';
import { exitCodeOf } from '../../src/record/verdicts';
import { Brake } from '../../src/runner/brake';
import { intercept } from '../../src/simulator/variation';
import { CHECKS, findings, only, own, sent, simulate, verdicts } from '../support/twins';

/** A second run on the twins that a first one left, as after a crash. */
const again = ({ site }, id, checks, settings = {}) => {
  const { clock, transport } = site.bus;
  return dryRun(
    { ...site, bus: new Bus(transport, clock), brake: new Brake(clock) },
    [loadProfile(id)],
    checks,
    settings,
  ).then(([record]) => record);
};
async function readBack(first, id, requests) {
  const data = [];
  await again(first, id, [
    own(async ({ device }) => {
      for (const [header, ...bytes] of requests) data.push(await device.read(header, bytes));
    }),
  ]);
  return data;
}
const withoutLines = (site, ...names) => {
  const { wire } = site;
  site.wire = async () =>
    (await wire()).map((wiring) => (names.forEach((name) => wiring.rig.lines.delete(name)), wiring));
};

describe('verdicts', () => {
  test.each([
    ['observes nothing', async () => undefined, 'error'],
    ['throws', async () => JSON.parse('{'), 'error'],
    [
      'swallows its own failure',
      async ({ observe }) => void (await (async () => observe('one', 1).toBe(2))().catch(() => undefined)),
      'fail',
    ],
    [
      'measures across its limit',
      async ({ measure }) => measure('time', { lo: 8, hi: 12 }, { max: 10 }),
      'inconclusive',
    ],
    ['only has advice ignored', async ({ advise }) => advise('one', 1).toBe(2), 'warn'],
  ])('a check that %s', async (_, body, verdict) => {
    expect((await simulate('generic-hopper', { checks: [own(body)] })).check.verdict).toBe(verdict);
  });

  test('a check whose line is missing says which line would enable it', async () => {
    const { check } = await simulate('generic-hopper', {
      checks: only('hopper.empty'),
      prepare: (site) => withoutLines(site, 'starve'),
    });
    expect(check).toMatchObject({ verdict: 'skipped', reason: 'It needs the starve line.' });
  });

  test('a counter that could not be raised proves nothing about a reset', async () => {
    const { record } = await simulate('generic-coin-acceptor', {
      checks: only('coin.counter-reset'),
      prepare: (site) => withoutLines(site, 'coinReturn', 'coin1', 'coin2', 'coin3'),
    });
    expect([record.checks[0].verdict, exitCodeOf([record])]).toEqual(['inconclusive', 4]);
  });

  test('an empty feeder passes nothing and fails nothing, and is reported with the mask and the coin table', async () => {
    const checks = CHECKS.filter(({ lines }) => lines?.includes('coin'));
    const { record } = await simulate('azkoyen-x6', { checks, prepare: (_, twin) => (twin.setLine = () => undefined) });
    expect(new Set(Object.values(verdicts(record)))).toEqual(new Set(['inconclusive']));
    expect(record.checks[0].reason).toMatch(/inhibit mask is \w\w \w\w; the coin table holds 1 "EU/);
  });

  test('a powerCut line that cuts nothing is an error of the bench', async () => {
    const { check } = await simulate('generic-hopper', {
      checks: only('hopper.power-up-flag'),
      prepare: (_, twin) => (twin.setLine = () => undefined),
    });
    expect(check).toMatchObject({
      verdict: 'error',
      reason: expect.stringContaining('still answers while powerCut is active'),
    });
  });

  test('a hopper that refuses the generic dispense is inconclusive, and --cipher is named', async () => {
    const profile = { ...loadProfile('generic-hopper'), twin: 'moneycontrols-sch2' };
    const { record, twin } = await simulate(profile, { checks: only('hopper'), settings: { cipher: undefined } });
    expect(verdicts(record, 'fail', 'error')).toEqual({});
    expect(record.checks.find(({ id }) => id === 'hopper.dispense')).toMatchObject({
      verdict: 'inconclusive',
      reason: expect.stringContaining('--cipher'),
    });
    expect(twin.coinsPaid).toBe(0);
  });

  test('a reply of an unexpected length is a finding that shows the bytes, and the run goes on', async () => {
    const { record } = await simulate('generic-bill-validator', {
      prepare: (_, twin) => intercept(twin, 232, () => ({ header: 0, data: [] })),
    });
    expect(findings(record)).toEqual({ 'core.reply-lengths': 'fail' });
    expect(record.checks.find(({ id }) => id === 'core.reply-lengths').reason).toContain('01 00 28 00 D7');
  });

  test('reads that are lost now and then are retried, counted, and fail nothing', async () => {
    let requests = 0;
    const { record } = await simulate('generic-coin-acceptor', {
      prepare: (_, twin) => twin.stack((request, below) => (++requests % 97 === 0 ? undefined : below(request))),
    });
    expect(findings(record)).toEqual({});
    expect(record.retries).toBeGreaterThan(10);
  });

  test.each([20, 200, 1200])(
    'a device that is unplugged after %i requests is an error, never a failure',
    async (last) => {
      let requests = 0;
      const { record } = await simulate('generic-coin-acceptor', {
        prepare: (_, twin) => twin.stack((request, below) => (++requests > last ? undefined : below(request))),
      });
      expect([verdicts(record, 'fail', 'warn'), exitCodeOf([record])]).toEqual([{}, 3]);
    },
  );

  test('a device that a check jams is revived for the next', async () => {
    const { record } = await simulate('generic-coin-acceptor', { faults: ['link-long-frame-hangs'] });
    expect(verdicts(record, 'fail', 'warn', 'error', 'inconclusive')).toEqual({ 'link.long-frame': 'fail' });
  });

  test('one that cannot be revived had its inhibits put back beforehand', async () => {
    const { record } = await simulate('generic-coin-acceptor', {
      faults: ['link-long-frame-hangs'],
      prepare: (site) => withoutLines(site, 'reset', 'powerCut'),
    });
    expect(record).toMatchObject({ status: 'nonconformant', leftChanged: [] });
    expect(record.checks.at(-1).reason).toContain('mute since link.long-frame');
  });
});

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

describe('what a run changes', () => {
  const SETTINGS = [[230], [227], [221], [209, 1], [188], [184, 1], [180, 1], [178], [215, 0], [215, 1]];
  let stateFolder;
  beforeEach(() => (stateFolder = mkdtempSync(join(tmpdir(), 'cctalk-state-'))));
  afterEach(() => rmSync(stateFolder, { recursive: true }));

  /** Runs checks, and loses the port for good as soon as the twin has obeyed a header. */
  const killedAfter = (id, header, checks, options = {}) => {
    let armed = true;
    return simulate(id, {
      ...options,
      checks,
      settings: { stateFolder },
      prepare: (site, twin) =>
        intercept(twin, header, (request, below) => {
          if (armed) site.bus.onLost((site.bus.lost = new BenchLost('killed')));
          armed = false;
          return below(request);
        }),
    });
  };

  test('is put back after a whole run', async () => {
    const before = await readBack(await simulate('azkoyen-x6', { checks: [] }), 'azkoyen-x6', SETTINGS);
    const whole = await simulate('azkoyen-x6', { settings: { stateFolder } });
    expect(await readBack(whole, 'azkoyen-x6', SETTINGS)).toEqual(before);
    expect([whole.twin.address, readdirSync(stateFolder)]).toEqual([2, []]);
  });

  test.each([
    ['address.change', 251],
    ['address.random', 250],
    ['core.storage-write', 214],
    ['coin.sorter-paths', 210],
    ['core.pin-locks', 219],
  ])('is put back by the next run, if %s is killed', async (id, header) => {
    const before = await readBack(await simulate('azkoyen-x6', { checks: [] }), 'azkoyen-x6', SETTINGS);
    const killed = await killedAfter('azkoyen-x6', header, only(id).slice(0, 1));
    expect(killed.record.leftChanged.length).toBeGreaterThan(2);
    killed.twin.setLine('powerCut', true);
    killed.twin.setLine('powerCut', false);

    const next = await again(killed, 'azkoyen-x6', only('link.poll'), { stateFolder });

    expect(next.aborted).toBeUndefined();
    expect([next.checks[0].verdict, next.leftChanged, readdirSync(stateFolder)]).toEqual(['pass', [], []]);
    expect(next.notes.join()).toContain('Put back what an earlier run left changed');
    expect(await readBack(killed, 'azkoyen-x6', SETTINGS)).toEqual(before);
  });

  test('is named exactly, if the next run may not put it back', async () => {
    const killed = await killedAfter('azkoyen-x6', 214, only('core.storage-write'));
    const next = await again(killed, 'azkoyen-x6', only('link.poll'), { stateFolder, allow: [] });
    expect([next.leftChanged, readdirSync(stateFolder).length]).toEqual([['data block 0'], 1]);
  });

  test('is noted on disk without the PIN', async () => {
    await killedAfter('azkoyen-x6', 219, only('core.pin-locks'), { pin: [201, 202, 203, 204] });
    const note = JSON.parse(readFileSync(join(stateFolder, readdirSync(stateFolder)[0]), 'utf8'));
    expect(note.changes.at(-1)).toEqual({ kind: 'pin', what: expect.any(String), hadPin: true });
  });

  test('includes a payout that a crashed host left running', async () => {
    const killed = await killedAfter('generic-hopper', 167, [own(({ hopper }) => hopper.start(200))]);
    const next = await again(killed, 'generic-hopper', only('link.poll'));
    expect([next.notes[0], killed.twin.coinsPaid < 50]).toEqual([
      expect.stringContaining('A payout was running'),
      true,
    ]);
  });
});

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

describe('secrets', () => {
  const cipher = loadCipher(join(__dirname, '../../examples/cipher.cjs'));
  const pin = [0xc9, 0xd3, 0xe7, 0xb1];

  test.each(['azkoyen-x6', 'moneycontrols-sch2', 'alberici-hopperone'])(
    'a PIN unlocks %s, and reaches no output',
    async (id) => {
      const { record, trace } = await simulate(id, { pin, cipher });
      expect(verdicts(record)).toEqual(verdicts((await simulate(id)).record));
      expect(JSON.stringify([record, trace])).not.toMatch(/C9 D3|D3 E7|E7 B1|201,211|48 49 4C/);
    },
  );

  test('a locked device with no PIN given is an error that says so', async () => {
    const { record } = await simulate('azkoyen-x6', { pin, settings: { pin: undefined } });
    expect([verdicts(record, 'pass', 'fail'), record.aborted]).toEqual([{}, expect.stringContaining('CCTALK_PIN')]);
  });

  test('neither side of the dispense cipher is in the trace', async () => {
    const { check, trace } = await simulate('moneycontrols-sch2', {
      checks: only('hopper.dispense').slice(0, 1),
      cipher: { dispense: (key, coins) => key.map((byte) => byte ^ coins) },
    });
    expect(check.verdict).toBe('pass');
    expect(sent(trace, 167)[0].bytes).toBe('03 09 01 A7 ** ** ** ** ** ** ** ** 03 **');
    expect(trace.find(({ bytes }) => bytes?.startsWith('01 08 03 00 **'))).toBeDefined();
  });

  test('with no module, the checks that need one are skipped and say why', async () => {
    const { record } = await simulate('moneycontrols-sch2', {
      checks: only('hopper.stop-halts'),
      settings: { cipher: undefined },
    });
    expect(record.checks[0]).toMatchObject({ verdict: 'skipped', reason: expect.stringContaining('--cipher') });
  });

  test('an encrypted link is found and checked, and without the module encryption is named as a cause', async () => {
    const encrypted = { ...loadProfile('generic-bill-validator'), checksum: 'crc16', link: { encrypted: true } };
    const first = await simulate(encrypted, { cipher, checks: [] });
    expect(
      verdicts(await again(first, 'generic-bill-validator', CHECKS), 'fail', 'error', 'inconclusive', 'skipped'),
    ).toEqual({});
    expect((await again(first, 'generic-bill-validator', only('link.poll'), { cipher: undefined })).aborted).toMatch(
      /Echo only.*CRC-16.*encryption/,
    );
  });

  test('the AES variant works through a module', async () => {
    const { record } = await simulate('alberici-hopperone-aes', { cipher, checks: only('acmi') });
    expect(new Set(Object.values(verdicts(record)))).toEqual(new Set(['pass']));
  });
});
