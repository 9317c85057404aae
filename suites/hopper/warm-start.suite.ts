import {
  type CheckContext,
  Flag,
  Header,
  type Mark,
  type Payout,
  STOPPED_COINS,
  addsUp,
  amountOut,
  check,
  expectDisabledOnReturn,
  expectFlag,
  expectWitnessed,
  flagLabel,
  given,
  haltPayout,
  hasFlag,
  hasMishapFlag,
  inTime,
  progressOf,
  showChange,
  showsOtherPayout,
  whileNoneMayResume,
  whyLacking,
} from '../kit';

const hazard = 'payout';
/** How long a hopper that has restarted is watched for taking a payout up again. */
const RESUME_MS = 1000;
/** Longer than a coin takes from the disc to the exit sensor. */
const FALL_MS = 600;
/** No hopper pays its coins closer together than this. */
const FASTEST_COIN_MS = 40;

/** The reset has done nothing yet. What it does first is up to the device (Part 2 §3.152). */
const isPayingOn = async ({ hopper }: CheckContext, { hasStatus, status }: Mark): Promise<boolean> =>
  hasStatus && status.counter > 0 && status.remaining > 0 && !hasFlag(await hopper.registers(), Flag.PayoutDisabled);

/** Says whether the payout was surely still running at the reset, which wipes the flag of a jam that ended it first. */
async function expectNoResumption(context: CheckContext, coins: number): Promise<boolean> {
  const { hopper, device, time, observe, note } = context;
  const { least, most } = await hopper.coinWorths();
  const [caught, caughtAt] = [await hopper.startAndCatch(coins), time.now()];
  const { asked, before } = caught;

  await device.reset();

  const back = await hopper.mark();
  if (await isPayingOn(context, back)) {
    note('It finishes a payout before it restarts.');
    await hopper.untilIdle();
    await time.pause(RESUME_MS);
    given(await device.comesBack(), 'The hopper did not come back; see core.reset-ack.');
    await expectDisabledOnReturn(context);
    return true;
  }
  // The reading that caught the payout may be a poll old, and one more coin may have been on its way.
  const unseenMs = device.restartedAt - (caught.readings.at(-1)?.lo ?? caughtAt);
  const downAt = device.restartedAt + (device.times.longest('restart.pause') ?? 0);
  const ranMs = unseenMs + downAt - device.restartedAt;
  const mostCoins = Math.ceil(progressOf(caught, asked) / least + ranMs / FASTEST_COIN_MS) + 1;
  await expectDisabledOnReturn(context);
  const course = await hopper.watch(back, RESUME_MS);
  const change = await hopper.since(before);
  const isOwn = showsOtherPayout(change, before, asked);
  const fell = Math.max(change.fell, isOwn || addsUp(change, asked) ? Math.floor(change.status.paid / most) : 0);
  const hasJammed = await hasMishapFlag(context);
  const wasRunning =
    course.ran ||
    context.accounts.seenBetween(downAt + FALL_MS, Infinity).length > 1 ||
    (back.hasStatus && back.status.remaining > 0 && (course.fell > 1 || !addsUp(course, asked))) ||
    // A restart may lose one figure, or a coin, but does not make two new ones.
    (isOwn &&
      change.status.unpaid > 0 &&
      (hasJammed || (change.status.paid > 0 && change.status.paid + change.status.unpaid < asked - most)));

  if (!wasRunning && fell <= mostCoins) {
    const isBooked = addsUp(change, asked) && change.status.unpaid >= most;
    const mayHaveEnded = isOwn || amountOut(change, asked) > asked - most || coins <= mostCoins + 1;
    const isClear = isBooked || !mayHaveEnded || coins > 2 * mostCoins + 1;
    inTime(isClear && !(hasJammed && coins === STOPPED_COINS), 'The payout may have been over before the reset.');
  }
  observe(`a payout of ${asked} after the reset`, showChange(course)).toSatisfy(
    !wasRunning && fell <= mostCoins,
    'an end to it',
  );
  return unseenMs < hopper.paceMs;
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
    const trial = (): Promise<boolean> =>
      context.hopper.withLongPayout(STOPPED_COINS, (coins) => expectNoResumption(context, coins));

    await whileNoneMayResume(context, async () => (await trial()) || trial());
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
