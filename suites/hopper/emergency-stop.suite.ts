import { given } from '../../src/errors';
import { declared } from '../../src/profile/query';
import { byteAt } from '../../src/protocol/bytes';
import { Header } from '../../src/protocol/headers';
import { Flag } from '../../src/protocol/hopper';
import { check } from '../../src/runner/check';
import { STOPPED_COINS, expectCoins, haltPayout, stopInMidPayout } from '../common/payouts';

const hazard = 'payout';
const coins = STOPPED_COINS;
/** Longer than the slowest hopper takes over a coin. */
const LATE_COIN_MS = 600;
const MISSING = 'Emergency stop is not answered; see hopper.command-set.';

check(
  {
    id: 'hopper.stop-halts',
    level: 'required',
    source: 'Part 2 §3.81; SCH2 manual §11.1',
    rule: 'Emergency stop halts a payout, though one more coin may fall.',
    hazard,
    coins,
  },
  async (context) => {
    const { observe } = context;

    const { caught, reply, countedAtOnce, counted, seen = counted } = await stopInMidPayout(context);

    given(reply.frame, MISSING);
    // The coins paid when the stop arrived lie between the readings on either side of it, and its reply says where.
    const claimed = reply.data.length === 1 ? coins - byteAt(reply.data, 0) : countedAtOnce;
    const atStop = Math.max(
      coins - caught.remaining,
      claimed >= coins - caught.remaining ? Math.min(claimed, countedAtOnce) : countedAtOnce,
    );
    given(atStop + 1 < coins, 'The stop came too late in the payout to show anything.');
    observe('coins that fell after the stop', Math.max(0, Math.max(counted, seen) - atStop)).toBeWithin(0, 1);
  },
);

check(
  {
    id: 'hopper.stop-counters',
    level: 'required',
    source: 'Part 2 §3.81; SCH2 manual §11.1',
    rule: 'Emergency stop returns the coins unpaid, and the status then adds up to the coins asked for.',
    hazard,
    coins,
  },
  async (context) => {
    const { hopper, audit, time } = context;
    const { before } = await hopper.startAndCatch(coins);

    const reply = await hopper.stop();

    given(reply.frame, MISSING);
    // The status is under test, so the dispense count is what shows that the payout is over.
    let change = await hopper.since(before);
    for (let last = -1; last !== change.counted; change = await hopper.since(before)) {
      last = change.counted;
      await time.wait(LATE_COIN_MS);
    }
    given(change.counted < coins, 'The payout was not halted; see hopper.stop-halts.');
    const { remaining, paid, unpaid } = change.status;
    const owed = coins - (change.seen || change.counted);
    audit('Emergency stop', reply).toSatisfy(
      reply.data.length === 1 && [owed, owed + 1].includes(byteAt(reply.data, 0)),
      `${owed} coins unpaid, or ${owed + 1} before a late coin`,
    );
    audit('coins remaining', remaining).toBe(0);
    audit('coins paid and unpaid together', paid + unpaid).toBe(coins);
    expectCoins(context, change, paid);
  },
);

check(
  {
    id: 'hopper.stop-idle',
    level: 'required',
    source: 'Part 2 §3.81',
    rule: 'Emergency stop while idle returns one byte, and pays nothing.',
  },
  async (context) => {
    const { hopper, device, survey, observe } = context;
    given(await survey.answers(Header.EmergencyStop), MISSING);
    await device.comesBack();
    await hopper.enable();
    const before = await hopper.mark();

    const reply = await device.confirm(
      () => hopper.stop(),
      ({ frame }) => frame !== undefined,
    );

    observe('Emergency stop', reply).toSatisfy(reply.data.length === 1, '1 data byte');
    expectCoins(context, await hopper.watch(before), 0);
  },
);

check(
  {
    id: 'hopper.stop-disables',
    level: 'declared',
    source: 'SCH2 manual §16.1, header 172; HopperOne manual §2.2.4',
    rule: 'After a stop in mid-payout the hopper is disabled, or reset, as declared.',
    declares: ['hopper.afterStop'],
    hazard,
    coins,
  },
  async (context) => {
    const { hopper, profile, audit } = context;

    const { status } = await haltPayout(context);

    audit('the disabled flag', await hopper.flag(Flag.PayoutDisabled)).toBe('set');
    if (declared(profile.hopper.afterStop) === 'reset') audit('the event counter', status.counter).toBe(0);
  },
);
