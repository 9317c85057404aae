import { patch } from '../../src/simulator/behaviour';
import { intercept } from '../../src/simulator/variation';
import { only, simulate, verdicts } from '../support/twins';

const PROFILES = { coin: 'generic-coin-acceptor', bill: 'generic-bill-validator' };
const SILENT = { oddities: ['silent-refusals'] };

/** What does not pass, of some checks and the ledger's. `alter` is given the twin's mechanism. */
async function notPassed(prefixes, alter = undefined, options = {}) {
  const kind = prefixes[0].slice(0, 4);
  const { record } = await simulate(PROFILES[kind], {
    checks: only(...prefixes, 'ledger.credits').filter(({ id }) => !/-(wrap|event)$/.test(id)),
    prepare: (_, twin) => alter?.(twin.parts[kind], twin),
    ...options,
  });
  return verdicts(record, 'fail', 'warn', 'error', 'inconclusive');
}
const fails = async (id, alter, options = {}) =>
  expect(await notPassed([id], alter, options)).toEqual({ [id]: 'fail' });
const after = (twin, header, action) =>
  intercept(twin, header, (request, below) => {
    const answer = below(request);
    action(request.data);
    return answer;
  });
const openAll = (mech) => mech.setMask(mech.maskWhere(() => true));

describe("an inhibit is the host's to lift", () => {
  const onRecovery = (action) => (coin) =>
    patch(coin, 'feedWatchdog', (feed) => () => (coin.isPolled() || action(coin), feed()));

  test.each([
    ['the end of a trip lifts the master inhibit', 'coin', onRecovery((coin) => coin.setMaster(true))],
    ['the end of a trip enables every coin', 'coin', onRecovery(openAll)],
    ['lifting the master inhibit enables every note', 'bill', (bill, twin) => after(twin, 228, () => openAll(bill))],
  ])('%s', (_, kind, alter) => fails(`${kind}.inhibits-kept`, alter));

  test.each(['coin', 'bill'])('a %s shows it where nothing reads back', async (kind) => {
    const blind = (_, twin) => twin.remove([227, 230]);
    expect(await notPassed([`${kind}.inhibits-kept`], blind)).toEqual({});
    await fails(`${kind}.inhibits-kept`, blind, { faults: [`${kind}-mask-lifts-master`] });
  });

  test('a write to the mask lifts the accept limit', () =>
    fails('coin.accept-limit', (coin, twin) => after(twin, 231, () => (coin.allowance = Infinity))));

  test('only a reset lifts the accept limit', () =>
    fails('coin.accept-limit', (coin, twin) =>
      intercept(twin, 135, (request, below) => {
        const { allowance } = coin;
        const answer = below(request);
        if (!request.data[0]) coin.allowance = allowance;
        return answer;
      }),
    ));

  test.each([
    ['bill.inhibit-rejects', 'isEnabled'],
    ['bill.master-inhibit-rejects', 'isAccepting'],
  ])('%s is tried with escrow off too', (id, name) =>
    fails(id, (bill) => patch(bill, name, (test) => (type) => !(bill.mode & 2) || test(type))),
  );

  test('the first coin after an inhibit gets in, however late it comes', () =>
    fails('coin.inhibit-rejects', (coin) => {
      let wasEnabled = false;
      patch(coin, 'isEnabled', (isEnabled) => (at) => [wasEnabled, (wasEnabled = isEnabled(at))].includes(true));
    }));
});

describe('money that is taken with no credit', () => {
  const swallows = (when) => (coin) =>
    patch(coin, 'insert', (insert) => (at) => (when(coin, at) ? coin.audit.accepted++ : insert(at)));
  const everyFifth = () => {
    let coins = 0;
    return () => ++coins % 5 === 0;
  };

  test.each([
    ['coin.watchdog-trips', (coin) => !coin.isPolled()],
    ['coin.master-inhibit-rejects', (coin) => !coin.accepting],
  ])('fails %s', (id, when) => fails(id, swallows(when), SILENT));

  test('is not told from an accept counter that counts every coin', async () => {
    const alter = (coin) =>
      patch(coin, 'insert', (insert) => (at) => (insert(at), (coin.audit.accepted = coin.audit.inserted)));
    expect(await notPassed(['coin.counters', 'coin.watchdog-trips'], alter, SILENT)).toEqual({
      'coin.counters': 'fail',
      'coin.watchdog-trips': 'inconclusive',
    });
  });

  test('is told from a feeder that misses, by the accept counter', async () => {
    const misses = (coin) => {
      const isMissed = everyFifth();
      patch(coin, 'insert', (insert) => (at) => isMissed() || insert(at));
    };
    const id = 'coin.every-credit';
    await fails(id, swallows(everyFifth()));
    expect(await notPassed([id], misses)).toEqual({});
    expect(await notPassed([id], misses, { oddities: ['mandatory-headers-only'] })).toEqual({ [id]: 'inconclusive' });
  });
});

describe('a credit too many', () => {
  test('for a coin that was refused in silence, once it is enabled again', async () => {
    const alter = (coin, twin) => {
      let pending;
      patch(coin, 'insert', (insert) => (at) => (coin.isEnabled(at) || (pending = at), insert(at)));
      after(twin, 231, () => pending && coin.isEnabled(pending) && (coin.queue(pending, 0), (pending = undefined)));
    };
    expect(await notPassed(['coin.inhibit-rejects'], alter, SILENT)).toMatchObject({ 'coin.inhibit-rejects': 'fail' });
  });

  test('is not explained by coins that the acceptor is known to refuse in silence', async () => {
    const alter = (coin, twin) =>
      patch(coin, 'insert', (insert) => (at) => {
        if (!coin.isPolled()) twin.after(6000, () => coin.queue(at, 0));
        insert(at);
      });
    expect(await notPassed(['coin.'], alter, SILENT)).toHaveProperty(['ledger.credits']);
  });

  test('that trails each coin is laid to no limit', async () => {
    const alter = (coin, twin) =>
      patch(coin, 'credit', (credit) => (at) => (credit(at), void twin.after(1200, () => coin.queue(at, 0))));
    const found = await notPassed(['coin.'], alter);
    expect(Object.keys(found).filter((id) => found[id] === 'fail')).toEqual(['coin.counter-step', 'ledger.credits']);
  });

  test('for a Route bill that is repeated', async () => {
    const alter = (bill, twin) => after(twin, 154, ([code]) => code === 1 && ++twin.routes > 1 && bill.queue(1, 0));
    const counted = (bill, twin) => (
      patch(bill, 'validate', (validate) => (type) => ((twin.routes = 0), validate(type))),
      alter(bill, twin)
    );
    expect(await notPassed(['bill.escrow-stack'], counted)).toMatchObject({ 'bill.escrow-stack': 'fail' });
  });

  test.each(['coin', 'bill'])('for a %s counter that steps twice for an error', async (kind) => {
    const alter = (mech) =>
      patch(mech, 'queue', (queue) => (type, detail) => (queue(type, detail), type || mech.counter++));
    expect(await notPassed([`${kind}.buffer-order`], alter)).toMatchObject({ [`${kind}.buffer-order`]: 'fail' });
  });

  test('is no failure if the insertion counter shows that the feeder dropped two', async () => {
    let feeds = 0;
    const alter = (coin) => patch(coin, 'insert', (insert) => (at) => (++feeds < 3 && insert(at), insert(at)));
    expect(await notPassed(['coin.counter-step'], alter)).toEqual({ 'ledger.credits': 'inconclusive' });
  });
});

test("a second feeder's note is credited as another type", () =>
  fails('bill.escrow-stack', (bill) => patch(bill, 'credit', (credit) => (type) => credit(type === 2 ? 3 : type))));

test.each([{}, { 'slow-hand-ms': 900 }])('coins may wait in a container until the polls resume: %j', async (hand) => {
  const options = { traits: { 'bulk-watchdog-ms': 300, ...hand } };
  expect(await notPassed(['coin.watchdog'], undefined, options)).toEqual({});
  await fails('coin.watchdog-trips', undefined, { ...options, faults: ['coin-no-watchdog'] });
});

test('coins that two banks reject do not stand in for the watchdog', async () => {
  const options = { traits: { 'coin-banks': 5 }, faults: ['coin-self-check-feeds-watchdog'] };
  const alter = (coin, twin) => twin.onStart(() => coin.setMask([1]));
  const id = 'coin.watchdog-credit-poll-only';
  expect(await notPassed(['coin.inhibit-rejects', id], alter, options)).toEqual({ [id]: 'fail' });
});

test('statuses that go on coming after a slow start only warn', async () => {
  const alter = (coin, twin) => {
    let starts = 0;
    twin.onStart(() => {
      starts++;
      for (let i = 0; i < 4; i++) coin.queue(0, 254);
    });
    after(twin, 229, () => starts > 0 && coin.counter === 4 && coin.queue(0, 254));
  };
  expect(await notPassed(['coin.counter-reset'], alter)).toEqual({ 'coin.counter-reset': 'warn' });
});

test.each(['coin', 'bill'])("a %s's watchdog trips only once", (kind) =>
  fails(`${kind}.watchdog-trips`, (mech) =>
    patch(mech, 'queue', (queue) => (type, detail) => {
      if (type === 0 && detail === (kind === 'coin' ? 2 : 0)) mech.traits.watchdogMs = 1e7;
      queue(type, detail);
    }),
  ),
);

test('a buffer in which only the first byte of each event moves down is one finding', async () => {
  const alter = (coin) =>
    patch(coin, 'queue', (queue) => (type, detail) => {
      const { buffer } = coin;
      queue(type, detail);
      coin.buffer = coin.buffer.map((byte, i) => (i > 1 && i % 2 ? buffer[i] : byte));
    });
  expect(await notPassed(['coin.'], alter)).toEqual({ 'coin.buffer-order': 'fail' });
});

test.each([
  ['coin-credit-lost', 'coin.every-credit'],
  ['coin-phantom-credit', 'ledger.credits'],
])('%s fails %s alone', async (fault, id) => {
  const found = await notPassed(['coin.'], undefined, { faults: [fault] });
  expect(Object.keys(found).filter((one) => found[one] === 'fail')).toEqual([id]);
});

test('a watchdog that latches shows behind a master inhibit that is ignored', async () => {
  const faults = ['coin-watchdog-latches', 'coin-master-ignored'];
  expect(await notPassed(['coin.watchdog-trips', 'coin.watchdog-recovers'], undefined, { faults })).toEqual({
    'coin.watchdog-recovers': 'fail',
  });
});

test('a buffer that stays full through a reset does not stand in for the watchdog', async () => {
  const options = {
    traits: { 'shuts-when-full': 1 },
    faults: ['coin-events-survive-reset', 'coin-watchdog-waits-for-poll'],
  };
  const found = await notPassed(['coin.inhibit-rejects', 'coin.watchdog-unpolled'], undefined, options);
  expect(found).toEqual({ 'coin.watchdog-unpolled': 'inconclusive' });
});

test('an acceptor may refuse some coins in silence, and keep others in a container', async () =>
  expect(await notPassed(['coin.'], undefined, { ...SILENT, traits: { 'bulk-feed-ms': 259 } })).toEqual({}));

test('a validator that is busy after each credit is not fed at length', async () => {
  let notes = 0;
  const alter = (bill) => {
    patch(bill, 'insert', (insert) => (type) => (notes++, insert(type)));
    patch(bill, 'credit', (credit) => (type) => (credit(type), bill.move(1500, () => undefined)));
  };
  expect(await notPassed(['bill.every-credit'], alter)).toEqual({});
  expect(notes).toBeLessThan(12);
});
