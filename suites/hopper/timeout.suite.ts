import {
  type CheckContext,
  Flag,
  type Payout,
  advanceCounter,
  check,
  expectFlag,
  expectWitnessed,
  flagLabel,
  given,
  ifPossible,
  inconclusive,
  showChange,
} from '../kit';

const hazard = 'payout';

/** Runs a payout that no coin can reach. */
async function starve({ hopper, rig }: CheckContext, coins: number): Promise<Payout> {
  await ifPossible(() => hopper.learn());
  await rig.assert('starve');
  const offer = async (): Promise<Payout> =>
    hopper.offer(await hopper.amountOf(hopper.paysSingly ? 1 : coins), { starved: true });
  const first = await offer();
  const payout = first.ending === 'refused' && hopper.paysSingly ? await offer() : first;
  if (payout.ending === 'refused' || payout.ending === 'jammed') throw inconclusive(await hopper.explain(payout));
  const hasFallen =
    payout.seen === 0 && hopper.trustsSensor
      ? false
      : payout.fell > 0 || !hopper.trustsCount || payout.worth === undefined;
  given(payout.ending !== 'paid' || !hasFallen, 'Coins were paid while starve was active. Check that line.');
  return payout;
}

check(
  {
    id: 'hopper.empty',
    level: 'required',
    source: 'Part 2 §3.87, §3.90; SCH2 manual Appendix F',
    rule: 'A starved payout steps the event counter, times out, sets its flag and reports the coins unpaid.',
    lines: ['starve'],
    hazard,
    coins: 2,
  },
  async (context) => {
    const { hopper, observe, audit, part } = context;

    const payout = await hopper.witnessed(() => starve(context, 2));

    const { asked, before, status, ending, out } = payout;
    observe('the starved payout', showChange(payout)).toSatisfy(ending !== 'endless', 'an end, with none remaining');
    await part(() => expectFlag(context, Flag.PayoutTimeout, 'set', 'after the timeout'));
    audit('the event counter', status.counter).toBe(advanceCounter(before.status.counter));
    audit(`${hopper.unit} unpaid`, status.unpaid).toBe(asked - out);
    expectWitnessed(context, payout);

    // Whatever it left owing must not come out of the next payout, which the ledger and hopper.every-payout judge.
    await context.rig.release('starve');
    await ifPossible(async () => hopper.attempt(await hopper.amountOf(1)));
  },
);

check(
  {
    id: 'hopper.timeout-flag-clears',
    level: 'declared',
    source: 'SCH2 manual §16.1, header 163',
    rule: 'The next dispense clears the payout timeout flag.',
    declares: ['hopper.timeoutFlagClears'],
    lines: ['starve'],
    hazard,
    coins: 2,
  },
  async (context) => {
    const { hopper, rig } = context;
    for (let tries = 1; ; tries++) {
      const { ending } = await starve(context, 1);
      given(
        ending !== 'endless' && (await hopper.flag(Flag.PayoutTimeout)) === 'set',
        `A starved payout does not set ${flagLabel(Flag.PayoutTimeout)}; see hopper.empty.`,
      );
      await rig.release('starve');

      const payout = await hopper.attempt(await hopper.amountOf(1), { asItIs: true });

      if (payout.ending === 'paid') break;
      if (tries > 1) throw inconclusive(await hopper.explain(payout));
    }
    await expectFlag(context, Flag.PayoutTimeout, 'clear', 'after the next payout');
  },
);
