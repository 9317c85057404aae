import {
  type CheckContext,
  ENABLE_CODE,
  Flag,
  JAM_DOUBT,
  STOPPED_COINS,
  addsUp,
  amountOut,
  check,
  count,
  declared,
  expectFlag,
  expectNoPayout,
  expectSeen,
  expectWitnessed,
  haltPayout,
  hasFlag,
  inconclusive,
  notHalted,
  showsOtherPayout,
  stopInMidPayout,
  succeeded,
  temptToResume,
  toNumber,
  whileNoneMayResume,
} from '../kit';

const hazard = 'payout';
const coins = STOPPED_COINS;

/** The shares of a coin's time by which the tries of an early stop are put off. */
const PHASES = [0, 1 / 3, 2 / 3];

/**
 * Settles what a stop in mid-payout left open. A late coin that falls hard on another looks like a coin too many in the
 * reply, or like one that the exit sensor never saw, and the amounts paid and unpaid may be alike. None of that holds
 * before a coin has fallen. A hopper that is too quick for that is stopped at other moments of a coin's time.
 */
async function expectEarlyStop(context: CheckContext, asked: number): Promise<void> {
  const { hopper, time, audit, doubt } = context;
  const { most } = await hopper.coinWorths();
  for (const phase of PHASES) {
    await hopper.makeReady();
    const before = await hopper.mark();
    await hopper.send(await hopper.order(asked));
    await time.pause(phase * 2 * hopper.paceMs);
    const reply = await hopper.stop();
    const change = await hopper.settle({ before });
    const [claim, { paid, unpaid }] = [toNumber(reply.data), change.status];
    const what = 'Emergency stop straight after a dispense';
    audit(what, reply).toSatisfy(claim <= asked, `at most ${asked}`);
    if (!addsUp(change, asked) || !succeeded(reply)) return;
    // Figures that have not changed may be those of the payout before.
    if (paid !== before.status.paid && claim < unpaid) {
      doubt(JAM_DOUBT);
      audit(what, reply).toSatisfy(false, `${unpaid} unpaid, or up to ${most} more before a late coin`);
    }
    const isShort = hopper.trustsSensor && (change.seen ?? Infinity) < hopper.coinsClaimed(change);
    if (!isShort || phase === PHASES.at(-1)) return expectSeen(context, change, hopper.trustsSensor);
  }
}

check(
  {
    id: 'hopper.stop-halts',
    level: 'required',
    source: 'Part 2 §3.81, §3.120; SCH2 manual §11.1',
    rule: 'Emergency stop halts a payout for good, though one more coin may fall.',
    hazard,
    coins,
  },
  async (context) => {
    const { hopper, audit, doubt } = context;
    const { most } = await hopper.coinWorths();

    const stopped = await whileNoneMayResume(context, () => stopInMidPayout(context));

    const late = amountOut(stopped, stopped.asked) - stopped.atStop;
    if (late > most && (stopped.seen ?? 0) > Math.max(stopped.counted, hopper.coinsClaimed(stopped)))
      doubt('the exit sensor may have seen a coin twice');
    audit(`${hopper.unit} paid after the stop`, Math.max(0, late)).toBeWithin(0, most);
    if (!stopped.hasHalted) return;
    const course = await temptToResume(context, await hopper.mark());
    // The one late coin may be very late.
    if (late > 0 || course.fell !== 1 || course.ran || showsOtherPayout(course, stopped.before, stopped.asked))
      expectNoPayout(context, course);
  },
);

check(
  {
    id: 'hopper.stop-counters',
    level: 'required',
    source: 'Part 2 §3.81, §3.120; SCH2 manual §11.1',
    rule: 'Emergency stop returns the coins unpaid, and the status then adds up to the coins asked for.',
    hazard,
    coins,
  },
  async (context) => {
    const { hopper, audit, doubt, note } = context;
    const { worths } = await hopper.coinWorths();

    const stopped = await hopper.witnessed(() => stopInMidPayout(context));

    const { asked, reply, claim, status, owedBefore, owedAfter } = stopped;
    if (!stopped.hasHalted) {
      const isBetween = claim !== undefined && claim >= owedAfter && claim <= owedBefore;
      audit('Emergency stop', reply).toSatisfy(
        isBetween,
        `${[...new Set([owedAfter, owedBefore])].join(' to ')} unpaid`,
      );
      // It may only seem not to have halted, because its reply is wrong.
      if (addsUp(stopped, asked) && status.unpaid > 0) await expectEarlyStop(context, asked);
      throw inconclusive(notHalted(stopped));
    }
    const hasForgotten = status.counter === 0 && status.remaining + status.paid + status.unpaid === 0;
    if (hasForgotten && hasFlag(await hopper.registers(), Flag.PayoutDisabled)) {
      note('The stop is also a reset, which clears the status, so only its reply was judged.');
      const isCounted =
        (stopped.worth !== undefined && hopper.trustsCount) || (hopper.trustsSensor && hopper.unit === 'coins');
      const least = isCounted ? asked - stopped.out : 1;
      if (claim === 0) doubt(JAM_DOUBT);
      return audit('Emergency stop', reply).toSatisfy(
        claim !== undefined && claim >= least && claim <= owedBefore,
        `${[...new Set([least, owedBefore])].join(' to ')} unpaid`,
      );
    }
    const owed = asked - (stopped.worth !== undefined && hopper.trustsCount ? stopped.worth : status.paid);
    // A coin that the status showed before the stop was not a late one.
    const allowed = [0, ...worths]
      .map((late) => owed + late)
      .filter((amount) => amount === owed || amount <= owedBefore);
    if (claim === 0) doubt(JAM_DOUBT);
    audit('Emergency stop', reply).toSatisfy(
      claim !== undefined && allowed.includes(claim),
      `${owed} unpaid${allowed.length > 1 ? `, or ${allowed.slice(1).join(' or ')} before a late coin` : ''}`,
    );
    audit(`${hopper.unit} remaining`, status.remaining).toBe(0);
    audit(`${hopper.unit} paid and unpaid together`, status.paid + status.unpaid).toBe(asked);
    const hasLateCoin = claim !== undefined && claim > owed && allowed.includes(claim);
    const mayBeHidden = hasLateCoin && stopped.seen === hopper.coinsClaimed(stopped) - 1;
    expectWitnessed(context, stopped, !mayBeHidden);
    const mayBePaid = claim !== undefined && allowed.some((unpaid) => claim === asked - unpaid);
    if (mayBeHidden || mayBePaid || (hasLateCoin && owedAfter === owed)) await expectEarlyStop(context, asked);
  },
);

check(
  {
    id: 'hopper.stop-idle',
    level: 'required',
    source: 'Part 2 §3.81, §3.120',
    rule: 'Emergency stop while idle returns one byte, or two of a value, and pays nothing.',
  },
  async (context) => {
    const { hopper, device, audit } = context;
    const { amountBytes } = await hopper.kind();
    await hopper.requireStop();
    await hopper.sendCode(ENABLE_CODE);
    const before = await hopper.mark();

    const reply = await device.confirm(
      () => hopper.stop(),
      ({ frame }) => frame !== undefined,
    );

    audit('Emergency stop', reply).toSatisfy(reply.data.length === amountBytes, count(amountBytes, 'data byte'));
    expectNoPayout(context, await hopper.watch(before));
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
    const { profile, audit, doubt } = context;

    const { status, claim } = await haltPayout(context);

    if (claim === 0) doubt(JAM_DOUBT);
    await expectFlag(context, Flag.PayoutDisabled, 'set', 'after the stop');
    if (declared(profile.hopper.afterStop) === 'reset') audit('the event counter', status.counter).toBe(0);
  },
);
