import {
  type CheckContext,
  Flag,
  Header,
  type Payout,
  STOPPED_COINS,
  check,
  expectDisabledOnReturn,
  expectFlag,
  expectWitnessed,
  flagLabel,
  given,
  haltPayout,
  inTime,
  showChange,
  whyLacking,
} from '../kit';

const hazard = 'payout';
/** How long a hopper that has restarted is watched for taking a payout up again. */
const RESUME_MS = 1000;
/** So many coins cannot all fall between the first one and a reset. */
const LONG_COINS = 4 * STOPPED_COINS;

async function expectNoResumption(context: CheckContext, coins: number): Promise<void> {
  const { hopper, device, time, audit, note } = context;
  const [{ asked, before }, { most }] = [await hopper.startAndCatch(coins), await hopper.coinWorths()];

  await device.reset();

  const back = await hopper.mark();
  if (back.hasStatus && back.status.counter > 0 && back.status.remaining > 0) {
    note('It finishes a payout before it restarts, which Part 2 §3.152 leaves open.');
    await hopper.untilIdle();
    await time.pause(RESUME_MS);
    given(await device.comesBack(), 'The hopper did not come back; see core.reset-ack.');
    return expectDisabledOnReturn(context);
  }
  await expectDisabledOnReturn(context);
  const course = await hopper.watch(back, RESUME_MS);
  const wasRunning = course.readings.some(({ status }) => status.remaining > 0) && (course.ran || course.fell > 0);
  // A hopper that takes the rest up as a payout of its own shows only that rest as paid.
  const { paid = 0, unpaid = 0 } = course.hasStatus ? course.status : {};
  const showsRest = unpaid < most && paid > 0 && paid !== before.status.paid;
  const hasFinished =
    showsRest || (hopper.between(before, await hopper.mark()).fell * most >= asked && hopper.unit === 'coins');
  inTime(wasRunning || !hasFinished || coins >= LONG_COINS, 'The payout was over before the reset.');
  audit(`a payout of ${asked} after the reset`, showChange(course)).toSatisfy(
    !wasRunning && !hasFinished,
    'an end to it',
  );
}

check(
  {
    id: 'hopper.reset-no-resume',
    level: 'required',
    source: 'Part 2 §3.90.1.8, §3.152',
    rule: 'After a reset in mid-payout the hopper comes back disabled, and pays nothing by itself.',
    hazard,
    coins: STOPPED_COINS,
  },
  async (context) => {
    given(await context.survey.hasReset(), whyLacking(context.profile, Header.ResetDevice));

    await context.hopper.withLongPayout(STOPPED_COINS, (coins) => expectNoResumption(context, coins));
  },
);

check(
  {
    id: 'hopper.reset-keeps-last-payout',
    level: 'declared',
    source: 'SCH2 manual §12.3',
    rule: 'The coins paid and unpaid, and the dispense count, survive a software reset.',
    declares: ['hopper.resetKeepsLastPayout'],
    hazard,
    coins: STOPPED_COINS,
  },
  async (context) => {
    const { hopper, device, audit } = context;
    await hopper.payout(1);
    const expectKept = async (): Promise<void> => {
      const before = await hopper.mark();
      await device.reset();
      const { status, count } = await hopper.mark();
      audit(`${hopper.unit} paid`, status.paid).toBe(before.status.paid);
      audit(`${hopper.unit} unpaid`, status.unpaid).toBe(before.status.unpaid);
      audit('the dispense count', count).toBe(before.count);
    };
    await expectKept();

    // Only a payout that was cut short leaves coins unpaid.
    await haltPayout(context);
    await expectKept();
  },
);

check(
  {
    id: 'hopper.reset-during-payout',
    level: 'declared',
    source: 'HopperOne manual §2.2.7',
    rule: 'A software reset in mid-payout records the coins paid and unpaid.',
    declares: ['hopper.resetRecordsUnpaid'],
    hazard,
    coins: STOPPED_COINS,
  },
  async (context) => {
    const { hopper, device, audit } = context;
    const resetInMidPayout = async (coins: number): Promise<Payout> => {
      const payout = await hopper.startAndCatch(coins);
      await device.reset();
      const change = await hopper.settle(payout);
      inTime(change.out < payout.asked, 'The payout was over before the reset.');
      return { ...payout, ...change };
    };

    const cut = await hopper.witnessed(() => hopper.withLongPayout(STOPPED_COINS, resetInMidPayout));

    audit(`${hopper.unit} paid and unpaid together`, cut.status.paid + cut.status.unpaid).toBe(cut.asked);
    expectWitnessed(context, cut);
  },
);

check(
  {
    id: 'hopper.hardware-reset-flag',
    level: 'declared',
    source: 'SCH2 manual §12.2',
    rule: 'The reset line does not set the power-up flag.',
    declares: ['hopper.resetLineKeepsPowerUpFlag'],
    lines: ['reset'],
  },
  async (context) => {
    const { hopper, device, rig } = context;
    await device.reset();
    await hopper.open();
    given(
      (await hopper.flag(Flag.PowerUp)) === 'clear',
      `A reset does not clear ${flagLabel(Flag.PowerUp)}; see hopper.power-up-flag.`,
    );

    await rig.pulseReset();

    given(
      (await device.comesBack()) && (await hopper.flag(Flag.PayoutDisabled)) === 'set',
      'The line did not restart the hopper; see core.hardware-reset.',
    );
    await expectFlag(context, Flag.PowerUp, 'clear', 'after the reset line');
  },
);
