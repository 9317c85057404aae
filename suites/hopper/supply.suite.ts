import {
  type CheckContext,
  Flag,
  INTERRUPTED_COINS,
  JAM_DOUBT,
  type Mark,
  type Payout,
  STOPPED_COINS,
  addsUp,
  amountOut,
  check,
  expectDisabledOnReturn,
  expectFlag,
  expectNoPayout,
  expectWitnessed,
  given,
  haltPayout,
  hasMishapFlag,
  ifPossible,
  inTime,
  interruptPayout,
  progressOf,
  raiseCounter,
  showsOtherPayout,
  temptToResume,
  whileNoneMayResume,
} from '../kit';

const hazard = 'payout';
const DRAIN_MS = 7000;
/** The event counter of 0 that a cut in mid-payout was seen to leave, for each device of a run. */
const CLEARED_BY_CUT = new WeakMap<object, number>();

/** Cycles the supply, and again for longer if that does not show: its logic may have lived on from its capacitors. */
async function cycleUntil({ rig, time }: CheckContext, shows: () => Promise<boolean>): Promise<void> {
  await rig.cyclePower();
  if (await shows()) return;
  await rig.cutPower();
  await time.pause(DRAIN_MS);
  await rig.restorePower();
}

interface Cut {
  readonly payout: Payout;
  /** As soon as the hopper answered again, but with the sensor's count from while it was off. */
  readonly back: Mark;
  readonly hasResumed: boolean;
}

function cutInMidPayout(context: CheckContext): Promise<Cut> {
  const { hopper, rig, time } = context;
  let jams = 0;
  return interruptPayout(context, 'powerCut', async (payout) => {
    const [{ asked, before }, caughtAt, { most }] = [payout, time.now(), await hopper.coinWorths()];
    const edge = await rig.cutPower();
    const seenByThen = hopper.coinsSeen;
    await rig.restorePower();
    const back = await hopper.mark();

    const change = hopper.between(before, back);
    const [isOwn, hasJammed] = [showsOtherPayout(change, before, asked), await hasMishapFlag(context)];
    // One that took the rest up as it started shows that rest in its status, whether it has finished or has jammed.
    const showsRest =
      isOwn && (hasJammed ? back.status.unpaid > 0 : (change.worth ?? 0) > Math.max(asked - most, back.status.paid));
    if (showsRest) context.doubt('the last coin may have fallen as the supply did');
    const hasResumed = showsRest || back.seen > seenByThen || (back.hasStatus && back.status.remaining > 0);
    // A hopper may remember nothing of the payout. Then only the time says how far it can have got.
    const isTold = change.worth !== undefined || addsUp(change, asked) || hopper.trustsSensor;
    const mostOut = progressOf(payout, asked) + (most * (edge.hi - caughtAt)) / hopper.paceMs;
    const mayBeRest =
      (isOwn && !hopper.trustsSensor && back.status.paid + back.status.unpaid + mostOut + most >= asked) ||
      (hasJammed && jams++ === 0);
    inTime(
      hasResumed || (!mayBeRest && (isTold ? amountOut(change, asked) : mostOut) <= asked - most),
      'The payout was over before the supply fell. A faster powerCut line would catch it.',
    );
    if (payout.hasStatus && payout.status.counter > 0 && back.hasStatus && back.status.counter === 0)
      CLEARED_BY_CUT.set(context.accounts, back.status.counter);
    return { payout, back: { ...back, seen: seenByThen }, hasResumed };
  });
}

check(
  {
    id: 'hopper.power-up-flag',
    level: 'required',
    source: 'Part 2 §3.90',
    rule: 'The power-up flag is set by power-up, and cleared by a reset.',
    lines: ['powerCut'],
  },
  async (context) => {
    const { hopper, device } = context;
    await ifPossible(() => device.reset());

    await cycleUntil(context, async () => (await hopper.flag(Flag.PowerUp)) === 'set');
    await expectFlag(context, Flag.PowerUp, 'set', 'after power-up');

    await device.reset();
    await expectFlag(context, Flag.PowerUp, 'clear', 'after a reset');
  },
);

check(
  {
    id: 'hopper.power-loss-counters',
    level: 'declared',
    source: 'SCH2 manual §11.1a; HopperOne manual §2.2.7',
    rule: 'After a power cut in mid-payout, the coins paid and unpaid are known.',
    declares: ['hopper.powerLossCounters'],
    lines: ['powerCut'],
    hazard,
    coins: INTERRUPTED_COINS.arduino,
  },
  async (context) => {
    const { hopper, audit, doubt } = context;

    const cut = await hopper.witnessed(async () => {
      const { payout, hasResumed } = await cutInMidPayout(context);
      given(!hasResumed, 'The payout went on after the cut; see hopper.power-loss-no-resume.');
      return { ...payout, ...(await hopper.settle(payout)) };
    });

    const { paid, unpaid } = cut.status;
    doubt(JAM_DOUBT);
    audit(`${hopper.unit} paid`, paid).toBeWithin(1, cut.asked - 1);
    audit(`${hopper.unit} paid and unpaid together`, paid + unpaid).toBe(cut.asked);
    expectWitnessed(context, cut);
  },
);

check(
  {
    id: 'hopper.power-loss-no-resume',
    level: 'required',
    source: 'Part 2 §3.90',
    rule: 'After a power cut in mid-payout the hopper comes back disabled, and pays nothing by itself.',
    lines: ['powerCut'],
    hazard,
    coins: INTERRUPTED_COINS.arduino,
  },
  async (context) => {
    const { hopper, audit } = context;

    const { back, hasResumed } = await whileNoneMayResume(context, () => cutInMidPayout(context));

    if (back.hasStatus) audit(`${hopper.unit} remaining when it came back`, back.status.remaining).toBe(0);
    audit('it took the payout up again', hasResumed).toBe(false);
    await expectDisabledOnReturn(context);
    expectNoPayout(context, await temptToResume(context, back));
  },
);

check(
  {
    id: 'hopper.counter-power-loss',
    level: 'required',
    source: 'Part 2 §3.87',
    rule: 'The event counter is 0 after power-up.',
    lines: ['powerCut'],
    hazard,
    coins: 1,
  },
  async (context) => {
    const { hopper, accounts, observe, note } = context;
    const counter = async (): Promise<number> => (await hopper.status()).counter;

    if (CLEARED_BY_CUT.has(accounts)) {
      note('The power cut was that of an earlier check.');
      return observe('the event counter', CLEARED_BY_CUT.get(accounts) ?? NaN).toBe(0);
    }
    await raiseCounter(context);
    await cycleUntil(context, async () => (await counter()) === 0);

    observe('the event counter', await counter()).toBe(0);
  },
);

check(
  {
    id: 'hopper.stop-then-power-loss',
    level: 'declared',
    source: 'SCH2 manual §11.1b, §11.1c',
    rule: 'After a stop and then a power cycle, the coins paid are kept and the coins unpaid are 0.',
    declares: ['hopper.idlePowerLossClearsUnpaid'],
    lines: ['powerCut'],
    hazard,
    coins: STOPPED_COINS,
  },
  async (context) => {
    const { hopper, rig, audit } = context;
    const stopped = await haltPayout(context);
    given(stopped.status.unpaid > 0, 'The stop left no coins unpaid; see hopper.stop-counters.');

    await rig.cyclePower();

    const { paid, unpaid } = await hopper.status();
    audit(`${hopper.unit} paid`, paid).toBe(stopped.status.paid);
    audit(`${hopper.unit} unpaid`, unpaid).toBe(0);
  },
);
