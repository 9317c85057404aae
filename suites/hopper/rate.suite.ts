import {
  type CheckContext,
  type Payout,
  type Span,
  between,
  check,
  declared,
  inconclusive,
  measureRepeatedly,
  notApplicable,
} from '../kit';

const RATE_COINS = 10;
/** A wait for a coin that is this much longer than the usual one holds an empty pocket. */
const EMPTY_POCKET = 1.6;
/** How far the moment at which the rig reports a coin may be out. */
const SENSOR_MS = 10;

/** When so many coins had been paid. */
interface Moment extends Span {
  readonly paid: number;
}

interface Step {
  readonly from: Moment;
  readonly to: Moment;
}

const coinsIn = ({ from, to }: Step): number => to.paid - from.paid;

/** The exit sensor times a coin far better than polls can. A coin that it misses passes for an empty pocket. */
function momentsOf({ accounts, hopper }: CheckContext, payout: Payout): Moment[] {
  const { readings, asked, before, seen = 0 } = payout;
  if (seen > 0 && seen <= hopper.coinsClaimed(payout))
    return accounts
      .seenBetween(before.at, Infinity)
      .slice(0, seen)
      .map((at, i) => ({ lo: at - SENSOR_MS, hi: at + SENSOR_MS, paid: i + 1 }));
  return readings
    .filter(({ status }, i) => i > 0 && status.paid > 0 && status.paid + status.remaining === asked)
    .map(({ lo, hi, status }) => ({ lo, hi, paid: status.paid }));
}

const stepsOf = (moments: readonly Moment[]): Step[] =>
  moments.flatMap((to, i) => moments.slice(i - 1, i).map((from) => ({ from, to }))).filter((step) => coinsIn(step) > 0);

/** Leaves out the steps in which a pocket was empty. */
function fullPockets(steps: readonly Step[]): Step[] {
  const msEach = (step: Step): number => (step.to.lo + step.to.hi - step.from.lo - step.from.hi) / 2 / coinsIn(step);
  const pocketMs = steps.map(msEach).sort((a, b) => a - b)[Math.floor(steps.length / 5)] ?? 0;
  return steps.filter((step) => msEach(step) <= EMPTY_POCKET * pocketMs);
}

function meanRate(steps: readonly Step[]): Span {
  // Steps that adjoin are timed as one, which keeps the error bar small.
  const runs: Step[] = [];
  for (const step of steps) {
    const from = runs.at(-1)?.to === step.from ? runs.pop()?.from : undefined;
    runs.push({ ...step, from: from ?? step.from });
  }
  const total = (of: (run: Step) => number): number => runs.reduce((sum, run) => sum + of(run), 0);
  const rate = (bound: 'lo' | 'hi'): number =>
    (1000 * total(coinsIn)) /
    Math.max(
      1,
      total(({ from, to }) => between(from, to)[bound]),
    );
  return { lo: rate('hi'), hi: rate('lo') };
}

function discRate(steps: readonly Step[], min: number): Span {
  const pollMs = steps.map(({ to }) => to.hi - to.lo).sort((a, b) => a - b)[steps.length >> 1] ?? 0;
  if (pollMs < 1000 / min / 2) return meanRate(fullPockets(steps));
  // Slow polls hide which pockets were empty, so the disc is shown to be too slow only if every coin was.
  const mean = meanRate(steps);
  const mayBeQuick = mean.hi < min && steps.some((step) => meanRate([step]).hi >= min);
  return mayBeQuick ? { ...mean, hi: min + 1 } : mean;
}

check(
  {
    id: 'hopper.payout-rate',
    level: 'declared',
    source: 'SCH2 manual §20.2; HopperOne manual',
    rule: 'The disc turns at the declared rate. Empty pockets and reversals do not count against it.',
    declares: ['hopper.coinsPerSecond'],
    hazard: 'payout',
    coins: RATE_COINS,
  },
  (context) => {
    const { hopper, profile } = context;
    const [min, max] = declared(profile.hopper.coinsPerSecond);

    return measureRepeatedly(context, 'payout rate', { min, max, unit: 'coins/s' }, async () => {
      await hopper.status();
      if (hopper.unit === 'value') throw notApplicable('The status of a hopper that pays by value counts no coins.');
      const payout = await hopper.tryPayout(RATE_COINS);
      const steps = [payout, ...payout.mishaps].flatMap((one) => stepsOf(momentsOf(context, one)));
      if (steps.length < RATE_COINS / 3)
        throw inconclusive(
          payout.ending === 'paid'
            ? 'The status showed too few coins; see hopper.progress.'
            : await hopper.explain(payout),
        );
      return discRate(steps, min);
    });
  },
);
