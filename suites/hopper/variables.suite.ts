import {
  type Bytes,
  type CheckContext,
  Flag,
  Header,
  PIN_ADDRESSES,
  addressAfterReset,
  between,
  byteAt,
  check,
  declared,
  expectFlag,
  expectNak,
  given,
  inconclusive,
  measureRepeatedly,
} from '../kit';

const headers = [Header.ModifyVariableSet, Header.RequestVariableSet];
const RESET = { header: Header.ResetDevice, data: [] };
/** Places in the variable set. */
const [PAYOUT_TIMEOUT, PEAK_CURRENT, CONNECTOR_ADDRESS] = [2, 3, 5];
const TIMEOUT_UNIT_MS = 333;
/** A short timeout, and how far it may be out for the motor's start and a last turn of the disc. */
const TIMEOUT = { units: 12, earlyMs: 700, lateMs: 2500 };

const dataOf = ({ profile }: CheckContext, motor: Bytes, singleCoin = 0): Bytes =>
  profile.hopper.singleCoinMode ? [...motor, singleCoin] : motor;

const setVariables = (context: CheckContext, motor: Bytes, singleCoin = 0): Promise<void> =>
  context.device.command(Header.ModifyVariableSet, dataOf(context, motor, singleCoin));

check(
  {
    id: 'hopper.variables',
    level: 'declared',
    source: 'SCH2 manual Appendix A',
    rule: 'The motor variables have their defaults and limits, and are lost at a reset.',
    headers,
    declares: ['hopper.variables'],
  },
  async (context) => {
    const { device, profile, audit, observe, putBack } = context;
    const { defaults, minCurrentLimit, maxStopDelay } = declared(profile.hopper.variables);
    const motor = async (): Promise<Bytes> => (await device.read(Header.RequestVariableSet)).slice(0, 3);
    const changed = [minCurrentLimit, maxStopDelay, byteAt(defaults, 2) ^ 1];
    putBack('the motor variables', RESET);

    observe('Modify variable set', await device.ask(Header.ModifyVariableSet, dataOf(context, changed))).toBeAck();
    audit('the variables as set', await motor()).toBe(changed);
    await setVariables(context, changed.with(0, minCurrentLimit - 1));
    audit('after too low a current limit', await motor()).toBe(changed);
    await setVariables(context, changed.with(1, 0));
    await setVariables(context, changed.with(1, maxStopDelay + 1));
    audit('after too long a stop delay', await motor()).toBe(changed);
    await device.reset();
    audit('after a reset', await motor()).toBe(defaults);
  },
);

check(
  {
    id: 'hopper.single-coin',
    level: 'declared',
    source: 'SCH2 manual §16.1, header 165',
    rule: 'Single-coin mode refuses two coins, and only a reset leaves it.',
    headers,
    declares: ['hopper.singleCoinMode', 'hopper.variables'],
    hazard: 'payout',
    coins: 3,
  },
  async (context) => {
    const { hopper, device, profile, audit, putBack } = context;
    const { defaults } = declared(profile.hopper.variables);
    putBack('single-coin mode', RESET);
    // What clears a jam also ends the mode.
    for (let tries = 1; ; tries++) {
      await hopper.makeReady();
      await setVariables(context, defaults, 0);
      await expectFlag(context, Flag.SingleCoinMode, 'clear', 'until the mode is chosen');
      await setVariables(context, defaults, 1);
      if (!(await expectFlag(context, Flag.SingleCoinMode, 'set', 'once the mode is chosen'))) return;
      const payout = await hopper.attempt(await hopper.amountOf(1), { asItIs: true });
      if (payout.ending === 'paid') break;
      if (tries === 1) continue;
      if (payout.ending !== 'refused') throw inconclusive(await hopper.explain(payout));
      await hopper.prove();
      return audit('a dispense of one coin in that mode', payout.reply).toSatisfy(false, 'a payout');
    }

    await setVariables(context, defaults, 0);
    await expectFlag(context, Flag.SingleCoinMode, 'set', 'after asking to leave the mode');
    await hopper.open();
    await expectNak(context, 'a dispense of two coins', async () => hopper.order(await hopper.amountOf(2)));
    await device.reset();
    await expectFlag(context, Flag.SingleCoinMode, 'clear', 'after a reset');
  },
);

check(
  {
    id: 'hopper.timeout-variable',
    level: 'declared',
    source: 'SCH2 manual §16.1, header 247, and Appendix A',
    rule: 'A starved payout lasts as long as the payout timeout variable says.',
    headers,
    declares: ['hopper.variables'],
    lines: ['starve'],
    hazard: 'payout',
    coins: 1,
  },
  async (context) => {
    const { hopper, rig, time, profile, putBack } = context;
    const ms = TIMEOUT.units * TIMEOUT_UNIT_MS;
    putBack('the motor variables', RESET);
    await rig.assert('starve');

    await measureRepeatedly(context, 'timeout', { min: ms - TIMEOUT.earlyMs, max: ms + TIMEOUT.lateMs }, async () => {
      await hopper.makeReady();
      await setVariables(context, declared(profile.hopper.variables).defaults.with(PAYOUT_TIMEOUT, TIMEOUT.units));
      const [before, order] = [await hopper.mark(), await hopper.order(await hopper.amountOf(1))];
      const [lo, reply, hi] = [time.now(), await hopper.send(order), time.now()];
      const payout = await hopper.followUp(order, before, reply, { starved: true });
      if (payout.ending === 'refused' || payout.ending === 'jammed') throw inconclusive(await hopper.explain(payout));
      const end = payout.readings.at(-1);
      given(end && payout.ending !== 'paid' && payout.ending !== 'endless', 'It did not time out; see hopper.empty.');
      return between({ lo, hi }, end);
    });
  },
);

check(
  {
    id: 'hopper.peak-current',
    level: 'declared',
    source: 'SCH2 manual §16.1, header 247',
    rule: 'The maximum current measured rises in a payout, and a reset clears it.',
    headers: [Header.RequestVariableSet],
    declares: ['hopper.variables'],
    hazard: 'payout',
    coins: 1,
  },
  async ({ hopper, device, audit }) => {
    const peak = async (): Promise<number> => byteAt(await device.read(Header.RequestVariableSet), PEAK_CURRENT);

    await hopper.payout(1);
    audit('the maximum current after a payout', await peak()).toBeWithin(1, Infinity);

    await device.reset();
    audit('the maximum current after a reset', await peak()).toBe(0);
  },
);

check(
  {
    id: 'hopper.connector-address',
    level: 'declared',
    source: 'SCH2 manual §16.1, header 247',
    rule: 'The variable set gives the setting of the address pins.',
    headers: [Header.RequestVariableSet],
    declares: ['hopper.variables', 'addressing.pins'],
    lines: ['address1'],
  },
  async (context) => {
    const { device, rig, reconfigure, observe } = context;
    const setting = async (): Promise<number> =>
      byteAt(await device.read(Header.RequestVariableSet), CONNECTOR_ADDRESS);
    await reconfigure.willMovePins();
    observe('the setting at rest', await setting()).toBe(0);

    await rig.assert('address1');

    given(
      (await addressAfterReset(context, PIN_ADDRESSES)) === PIN_ADDRESSES[1],
      'The address1 line does not give address 4; see address.pins.',
    );
    observe('the setting with address1 active', await setting()).toBe(1);
  },
);
