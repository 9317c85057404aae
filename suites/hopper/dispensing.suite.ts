import {
  BY_VALUE,
  type CheckContext,
  Flag,
  type HopperStatus,
  type Payout,
  type Retried,
  addsUp,
  advanceCounter,
  check,
  countName,
  declared,
  expectNak,
  expectNoPayout,
  expectSeen,
  expectWitnessed,
  given,
  hasFlag,
  inTime,
  inconclusive,
  isUndecided,
  showChange,
  showHopperStatus,
  succeeded,
  tryDispense,
} from '../kit';

const hazard = 'payout';

const COINS = { dispense: 3, progress: 4 };
/** A status that stands still for a payout of so many coins, and for so long, was not merely missed between polls. */
const FROZEN = { coins: 8, ms: 500, coinMs: 80 };

/** Holds a payout that ended in any way to its accounts. */
function expectAccounted(context: CheckContext, payout: Payout): void {
  const { hopper, audit } = context;
  const { asked, status, hasStatus, worth } = payout;
  if (hasStatus) audit(`${hopper.unit} paid and unpaid together`, status.paid + status.unpaid).toBe(asked);
  if (hasStatus && worth !== undefined) audit(countName(context), worth).toBe(status.paid);
}

async function expectPaid(context: CheckContext, payout: Retried): Promise<void> {
  const { hopper, survey, audit, note } = context;
  const { most } = await hopper.coinWorths();
  const { asked, ending, reply, status, hasStatus, worth, seen } = payout;
  const isCutShort = ending === 'jammed' || ending === 'empty';
  for (const mishap of [...payout.mishaps, ...(isCutShort ? [payout] : [])]) {
    note(`A payout was cut short (${showChange(mishap)}; flags: ${mishap.flags}).`);
    // A hopper that restarted under load need not remember the payout.
    if (mishap.hasStatus && mishap.status.counter > 0) expectAccounted(context, mishap);
  }
  if (isCutShort || ending === 'endless' || (ending === 'refused' && !succeeded(reply)))
    throw inconclusive(await hopper.explain(payout));
  if (ending === 'refused')
    return audit('a proper dispense, after which nothing moved', reply).toSatisfy(false, 'a payout, or a NAK');

  if (hasStatus && addsUp(payout, asked)) {
    const mayLeave = most > 1 && hasFlag(await hopper.registers(), Flag.UseOtherHopper) ? asked - 1 : most - 1;
    audit(`${hopper.unit} unpaid`, status.unpaid).toSatisfy(
      status.unpaid <= mayLeave,
      most > 1 ? `less than the largest coin, ${most}` : '0',
    );
  }
  if (hasStatus) expectAccounted(context, payout);
  else if (worth !== undefined) audit(countName(context), worth).toBeWithin(asked - most + 1, asked);
  given(
    seen === undefined || hopper.coinsSeen > 0 || hopper.coinsClaimed(payout) === 0,
    'The coinExit sensor has seen no coin in this run. Check its wiring, and that coins do fall.',
  );
  expectSeen(context, payout, true);
  given(
    worth !== undefined || hopper.unit === 'coins' || !(await survey.answers(BY_VALUE.count)),
    'Not every coin type has a count to hold the value to; see hopper.indexed-counts.',
  );
  if (!hasStatus || worth === undefined)
    note(`The ${hasStatus ? 'dispense count' : 'status'} cannot be read, and was left out; see hopper.command-set.`);
}

check(
  {
    id: 'hopper.dispense',
    level: 'required',
    source: 'Part 2 §3.85 to §3.87, §3.118 to §3.122',
    rule: 'The coins asked for are paid and counted, with none remaining or unpaid. Of a value, less than a coin may be left.',
    hazard,
    coins: COINS.dispense,
  },
  async (context) => {
    const { hopper, note } = context;
    const pay = (coins: number): Promise<Retried> => hopper.witnessed(() => hopper.tryPayout(coins, { lingers: true }));

    const payout = await pay(COINS.dispense).catch((error: unknown) => {
      if (!isUndecided(error) || error.verdict !== 'not-applicable') throw error;
      note(error.message);
      return pay(1);
    });

    await expectPaid(context, payout);
    // A late coin may be a surplus one that makes up for a coin which the sensor missed.
    if (payout.sawLateCoin && payout.seen === hopper.coinsClaimed(payout)) await expectPaid(context, await pay(1));
  },
);

/** The readings from when the payout showed, less the one before the last if it may be torn (SCH2 manual, Appendix F). */
function soundReadings({ readings, before, asked }: Payout): HopperStatus[] {
  const all = readings
    .map(({ status }) => status)
    .filter(({ remaining, unpaid }, i) => i !== readings.length - 2 || (remaining !== 1 && unpaid === 0));
  const isEarly = ({ remaining, paid }: HopperStatus): boolean =>
    remaining === 0 || (remaining === asked && before.hasStatus && paid === before.status.paid);
  return all.slice(all.findIndex((status, i) => !isEarly(status) || i === all.length - 1));
}

const isPartPaid = ({ remaining }: HopperStatus, asked: number): boolean => remaining > 0 && remaining < asked;
const goesOn = (from: HopperStatus, to: HopperStatus): boolean =>
  to.remaining <= from.remaining && to.paid >= from.paid;

/** One reading in mid-payout shows which way the figures go only if they add up, and cannot be swapped. */
function showsCourse(payout: Payout): boolean {
  const midway = soundReadings(payout).filter((status) => isPartPaid(status, payout.asked));
  return (
    midway.length > 1 || midway.some(({ remaining, paid }) => remaining + paid === payout.asked && remaining !== paid)
  );
}

/** Whether a payout leaves no doubt that the rule is kept. */
function showsProgress(payout: Payout): boolean {
  const sound = soundReadings(payout);
  return (
    showsCourse(payout) &&
    sound.some((status) => isPartPaid(status, payout.asked) && status.paid > 0) &&
    sound.every((status, i) => status.remaining <= payout.asked && goesOn(sound[i - 1] ?? status, status))
  );
}

/** Whether some poll must have fallen in mid-payout. A hopper that runs dry stays there until it gives up. */
function isLong({ ending, fell, lastedMs, readings }: Payout, coins: number): boolean {
  const { lo = 0, hi = Infinity } = readings.at(-1) ?? {};
  const paid = ending === 'paid' ? Math.max(coins, fell) : fell;
  return paid >= FROZEN.coins && lastedMs >= FROZEN.ms && (ending === 'empty' || paid * FROZEN.coinMs > 2 * (hi - lo));
}

/** A payout in which the status was seen to move, or that was long enough for it to. */
function tellingPayout({ hopper }: CheckContext): Promise<Payout> {
  return hopper.withLongPayout(COINS.progress, async (coins) => {
    const payout = await hopper.tryPayout(coins);
    const telling = [payout, ...payout.mishaps].find(showsCourse);
    if (telling && payout.ending !== 'endless') return telling;
    const long =
      payout.ending === 'endless' ? undefined : [payout, ...payout.mishaps].find((one) => isLong(one, coins));
    if (!long && payout.ending !== 'paid') throw inconclusive(await hopper.explain(payout));
    inTime(long !== undefined, 'The payout was over too soon to show any progress.');
    return long ?? payout;
  });
}

check(
  {
    id: 'hopper.progress',
    level: 'required',
    source: 'Part 2 §3.87, §3.119; SCH2 manual Appendix F',
    rule: 'During a payout the status follows the coins: those remaining only fall, and those paid only rise.',
    hazard,
    coins: COINS.progress,
  },
  async (context) => {
    const { hopper, audit, advise, note, observe } = context;
    await hopper.status();
    const earlier = await hopper.earlier('several');

    const payout = earlier && showsProgress(earlier) ? earlier : await tellingPayout(context);

    if (payout === earlier) note('The payout was that of an earlier check.');
    const { asked } = payout;
    const sound = soundReadings(payout);
    const midway = sound.filter((status) => isPartPaid(status, asked));
    observe('readings that show the payout part done', midway.length).toBeWithin(1, Infinity);
    advise(`the most ${hopper.unit} paid in those`, Math.max(...midway.map(({ paid }) => paid))).toBeWithin(
      1,
      Infinity,
    );
    for (const [i, status] of sound.entries()) {
      const from = sound[i - 1] ?? { ...status, remaining: asked };
      audit('the next status', showHopperStatus(status)).toSatisfy(
        goesOn(from, status),
        `at most ${from.remaining} remaining, and at least ${from.paid} paid`,
      );
    }
  },
);

check(
  {
    id: 'hopper.dispense-formats',
    level: 'declared',
    source: 'HopperOne manual §2.2.6; SCH2 manual §16.1',
    rule: 'Each declared form of the dispense command pays, and one for no coins does as declared.',
    declares: ['hopper.dispense'],
    hazard,
    coins: 2,
  },
  async (context) => {
    const { hopper, profile, audit } = context;
    const [, ...otherForms] = declared(profile.hopper.dispense);
    expectWitnessed(context, await hopper.witnessed(() => hopper.payout(1)));

    for (const form of otherForms) {
      const payout = await hopper.tryPayout(1, { form });
      audit(`the form "${form}"`, payout.reply).toSatisfy(payout.ending !== 'refused', 'a payout');
    }

    const { zeroCoins } = profile.hopper;
    if (!zeroCoins) return;
    await hopper.makeReady();
    if (zeroCoins === 'refused') return expectNak(context, 'a dispense of no coins', () => hopper.order(0));
    const none = await tryDispense(context, () => hopper.order(0));
    audit('a dispense of no coins', none.reply).toSatisfy(succeeded(none.reply), 'acceptance');
    audit('the event counter after it', none.status.counter).toBe(advanceCounter(none.before.status.counter));
    expectNoPayout(context, none);
  },
);
