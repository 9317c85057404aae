import { loadProfile } from '../../src/profile/load';
import { Header } from '../../src/protocol/headers';
import { ACK, NAK, patch, reply } from '../../src/simulator/behaviour';
import { intercept } from '../../src/simulator/variation';
import { findings, only, sent, simulate, verdicts, withoutLines } from '../support/twins';

const [COIN, BILL, HOPPER] = ['generic-coin-acceptor', 'generic-bill-validator', 'generic-hopper'];
const COMMON = only('link.', 'core.', 'address.');
const UNDECIDED = ['inconclusive', 'error'];

const run = async (profile, ids, options = {}) =>
  verdicts(
    (await simulate(profile, { checks: only(...[ids].flat()), ...options })).record,
    'pass',
    'fail',
    'warn',
    ...UNDECIDED,
  );
const declaring = (id, timing) => ({ ...loadProfile(id), timing });
const naksTheRest = (twin) => twin.stack((request, below) => (twin.has(request.header) ? below(request) : NAK));

describe('slow restarts', () => {
  test.each([
    ['declared', { softwareResetMs: 25_000 }, { 'core.reset-time': 'pass' }],
    ['declared too short', { softwareResetMs: 15_000 }, { 'core.reset-time': 'fail' }],
    ['not declared', {}, {}],
  ])('20 s of silence after a reset, %s', async (_, timing, expected) => {
    expect(await run(declaring(BILL, timing), 'core.reset', { traits: { 'slow-reset': 20_000 } })).toEqual({
      'core.reset-ack': 'pass',
      ...expected,
    });
  });

  test('a device is followed to its address through 30 s restarts', async () => {
    expect(
      await run('moneycontrols-sch2', ['address.pins', 'address.persistence'], { traits: { 'slow-reset': 30_000 } }),
    ).toEqual({ 'address.persistence': 'pass', 'address.pins': 'pass', 'address.pins-latched': 'pass' });
  });

  test('an adaptor that starts after the device does not make the device late', async () => {
    const options = (ms) => ({ traits: { 'shared-supply': ms } });
    const profile = declaring(HOPPER, { powerUpMs: 500 });
    expect(await run(profile, 'core.power-up-time', options(100))).toEqual({ 'core.power-up-time': 'pass' });
    expect(await run(profile, 'core.power-up-time', options(1500))).toEqual({ 'core.power-up-time': 'inconclusive' });
  });

  test.each([{ 'hold-up': 1500 }, { 'shared-supply': 100 }])('the power checks pass with %j', async (traits) => {
    expect(await run(HOPPER, 'hopper.power', { traits })).toEqual({
      'hopper.power-up-flag': 'pass',
      'hopper.power-loss-no-resume': 'pass',
    });
  });

  test('a reset that hangs the device is one failure, and power stands in for it', async () => {
    expect(
      await run(HOPPER, ['core.reset-ack', 'core.identity-stable', 'link.null'], { faults: ['core-reset-hangs'] }),
    ).toMatchObject({ 'core.reset-ack': 'fail', 'core.identity-stable': 'pass' });
  });
});

describe('a device that NAKs what it lacks', () => {
  const lacksAddressing = (twin) => {
    twin.remove([253, 252, 251, 250, 169]);
    naksTheRest(twin);
  };

  test('has that one finding', async () => {
    const { record } = await simulate(HOPPER, { checks: COMMON, prepare: (_, twin) => lacksAddressing(twin) });
    expect(verdicts(record, 'fail', 'warn', ...UNDECIDED)).toEqual({ 'link.unknown-header': 'fail' });
  });

  test('does not fail its silent neighbour', async () => {
    const { records } = await simulate([HOPPER, COIN], {
      checks: only('address.'),
      prepare({ simulation: { twins } }) {
        lacksAddressing(twins[0]);
        twins[1].remove([253, 252, 251, 250, 169]);
      },
    });
    for (const record of records) expect(new Set(Object.values(verdicts(record)))).toEqual(new Set(['not-applicable']));
  });

  test('is not taken to have a PIN, if it ignores only the reserved headers', async () => {
    const { record } = await simulate(COIN, { checks: COMMON, faults: ['link-naks-defined-headers'] });
    expect(findings(record)).toEqual({ 'link.unknown-header': 'fail' });
  });
});

describe('what is missing is gone round', () => {
  test('Simple poll', async () => {
    const { record } = await simulate(COIN, { checks: COMMON, faults: ['link-no-simple-poll'] });
    expect(verdicts(record, 'fail', 'warn', ...UNDECIDED)).toEqual({
      'link.poll': 'fail',
      'link.reply-time': 'inconclusive',
    });
    expect(record.checks.find(({ id }) => id === 'link.reply-time').reason).toContain('see link.poll');
  });

  test.each([
    [BILL, (twin) => twin.remove([Header.RequestInhibitStatus])],
    [HOPPER, (twin) => intercept(twin, Header.TestHopper, () => reply([0]))],
  ])('the usual read-back of %s', async (profile, spoil) => {
    const ids = ['link.bad-checksum', 'link.null-injection'];
    const prepare = (_, twin) => spoil(twin);
    expect(Object.values(await run(profile, ids, { prepare }))).toEqual(['pass', 'pass']);
    expect(Object.values(await run(profile, ids, { prepare, faults: ['link-reset-takes-data'] }))).toEqual([
      'pass',
      'warn',
    ]);
  });

  test.each([COIN, BILL, HOPPER])('a receive timeout, on %s with no line to revive it', async (profile) => {
    const { record } = await simulate(profile, {
      checks: only('link.'),
      faults: ['link-no-receive-timeout'],
      prepare: (site) => withoutLines(site, 'powerCut', 'reset'),
    });
    expect(verdicts(record, 'fail', 'warn', ...UNDECIDED)).toEqual({
      'link.partial-frame': 'fail',
      'link.stray-bytes': 'fail',
      'link.comms-counters': 'inconclusive',
    });
    expect(record.leftChanged).toEqual([]);
  });
});

describe('the clause decides', () => {
  test.each([
    ['link.long-frame', 'fail', { faults: ['link-longest-frame-hangs'] }],
    ['core.storage-layout', 'fail', { faults: ['core-storage-unreadable'] }],
    ['link.comms-counters-wrap', 'fail', { faults: ['link-counters-saturate'] }],
    ['link.unknown-header', 'pass', { traits: { 'borrowed-header': 1, 'main-loop': 80 } }],
    ['address.change', 'fail', { faults: ['address-old-still-answers'], oddities: ['crc'] }],
    ['link.byte-gap', 'warn', { faults: ['link-byte-gaps'], traits: { 'slow-adaptor': 30 } }],
  ])('%s: %s with %j', async (id, verdict, options) => {
    expect((await run(COIN, id, options))[id]).toBe(verdict);
  });

  test.each([
    ['has no other address command', undefined],
    ['says that its address is in ROM', reply([1])],
  ])('Address change is tried on a device that %s', async (_, mode) => {
    const prepare = (_, twin) => {
      twin.remove([253, 252, 250]);
      intercept(twin, Header.RequestAddressMode, () => mode);
    };
    expect(await run(HOPPER, 'address.', { prepare })).toEqual({ 'address.change': 'pass' });
  });

  test('header 111 must be understood in clear on an encrypted link', async () => {
    const encrypted = { ...loadProfile(BILL), checksum: 'crc16', link: { encrypted: true } };
    const prepare = (_, { port }) =>
      patch(
        port,
        'receive',
        (receive) => (bytes) => (bytes[3] === 111 && bytes[4] === 170 ? undefined : receive(bytes)),
      );
    expect(await run(encrypted, 'core.encryption-support')).toEqual({ 'core.encryption-support': 'pass' });
    expect(await run(encrypted, 'core.encryption-support', { prepare })).toEqual({ 'core.encryption-support': 'fail' });
  });

  test('under CRC-16 the source of an ACK cannot be wrong, and the record says so', async () => {
    const options = { checks: only('address.change'), oddities: ['crc'] };
    expect((await simulate(COIN, options)).check.notes.join()).toContain('no source address');
    await expect(simulate(COIN, { ...options, faults: ['address-ack-from-new'] })).rejects.toThrow('fits none');
  });

  test('a device that buffers a poll through its deaf period has not ignored it', async () => {
    const prepare = (_, twin) =>
      intercept(twin, Header.AddressPoll, (request, below) => {
        const answer = below(request);
        let heard = 0;
        patch(twin.port, 'hear', (hear) => (signal) => (heard++, hear(signal)));
        twin.after(1200, () => heard > 5 && twin.port.receive([2, 0, 1, 254, 255]));
        return answer;
      });
    expect(await run(COIN, 'address.poll-deaf', { prepare })).toEqual({ 'address.poll-deaf': 'warn' });
  });
});

describe('the survey', () => {
  const answered = async (options) => {
    let found;
    const body = async ({ survey, observe }) => {
      found = await survey.answered(survey.harmlessHeaders);
      observe('ran', true).toBe(true);
    };
    await simulate(BILL, { checks: [{ ...COMMON[0], body }], ...options });
    return found;
  };

  test.each([150, 420, 826, 941])('gives a reply that is %i ms late to its own header', async (ms) => {
    const traits = { 'slow-memory': ms, 'listens-on': 1, 'byte-gap': 9 };
    expect(await answered({ traits, oddities: ms % 2 ? [] : ['no-echo'] })).toEqual(await answered({}));
  });

  test('notices a late reply that an adaptor hands over ahead of the next echo', async () => {
    const expected = await answered({});
    for (let ms = 150; ms <= 210; ms += 10)
      expect(await answered({ traits: { 'slow-memory': ms, 'batching-adaptor': 10, 'slow-adaptor': 30 } })).toEqual(
        expected,
      );
  });

  test('takes no header from a device that acknowledges everything', async () => {
    const prepare = (_, twin) => twin.stack((request, below) => (twin.has(request.header) ? below(request) : ACK));
    const sound = await answered({});
    expect((await answered({ prepare })).filter((header) => !sound.includes(header))).toEqual([]);
  });

  test('sends nothing that clears or cancels what the owner has set', async () => {
    const { trace } = await simulate(COIN, { checks: only('core.', 'link.unknown-header', 'coin.feature-sets') });
    const costly = [
      Header.RequestAlarmCounter,
      Header.SetAcceptLimit,
      Header.ModifyInhibitAndOverrideRegisters,
      Header.ClearCommsStatusVariables,
    ];
    expect(costly.flatMap((header) => sent(trace, header))).toEqual([]);
  });
});
