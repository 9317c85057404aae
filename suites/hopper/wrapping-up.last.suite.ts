import { type CheckContext, type Payout, advanceCounter, check, given, showChange } from '../kit';

/** One figure of a payout, and what it should be. Nothing, if the payout does not show it. */
type Figure = (payout: Payout) => readonly [found: number, due: number] | undefined;

const MOST_SHOWN = 3;
/** Where the other checks have made fewer, this one makes up the number. */
const LEAST_PAYOUTS = 4;

/** A hopper that restarted under load need not remember the payout. */
const isRemembered = ({ hasStatus, status, ending, flags }: Payout): boolean =>
  hasStatus && ending !== 'caught' && ending !== 'endless' && (status.counter > 0 || flags === '');

const FIGURES: Readonly<Record<string, Figure>> = {
  'paid and unpaid together': (one) =>
    isRemembered(one) ? [one.status.paid + one.status.unpaid, one.asked] : undefined,
  // A count that rises too far is for the ledger.
  'the rise of the dispense count': (one) =>
    isRemembered(one) && one.worth !== undefined
      ? [Math.min(one.worth, one.status.paid, one.asked), Math.min(one.status.paid, one.asked)]
      : undefined,
  'the event counter': (one) =>
    one.before.hasStatus &&
    (isRemembered(one) || (one.ending === 'caught' && one.ran)) &&
    one.before.status.counter < 255
      ? [one.status.counter, advanceCounter(one.before.status.counter)]
      : undefined,
};

/** A figure that is never right is another check's finding. Says whether it ever was, or nothing if it never showed. */
function expectSteady(
  { audit }: CheckContext,
  payouts: readonly Payout[],
  what: string,
  figure: Figure,
): boolean | undefined {
  const shown = payouts.flatMap((payout) => {
    const [found, due] = figure(payout) ?? [];
    return found === undefined || due === undefined ? [] : [{ payout, found, due }];
  });
  const wrong = shown.filter(({ found, due }) => found !== due);
  if (!shown.some(({ found, due }) => found === due && due > 0)) return wrong.length > 0 ? false : undefined;
  audit(`payouts in which ${what} was wrong, of ${shown.length}`, wrong.length).toBe(0);
  for (const { payout, found, due } of wrong.slice(0, MOST_SHOWN))
    audit(`after a dispense of ${payout.asked} (${showChange(payout)}), ${what}`, found).toBe(due);
  return true;
}

check(
  {
    id: 'hopper.every-payout',
    level: 'required',
    source: 'Part 2 §3.85 to §3.87',
    rule: 'Every payout of the run steps the event counter, adds up to what was asked, and is counted.',
    hazard: 'payout',
  },
  async (context) => {
    const { hopper, advise } = context;
    const inFull = hopper.taken.filter(({ ending, asked }) => ending === 'paid' && asked > 0).length;
    for (let paid = inFull; paid < LEAST_PAYOUTS; paid++) await hopper.tryPayout(1);
    const payouts = hopper.taken.filter(({ asked }) => asked > 0);

    const judged = Object.entries(FIGURES).map(([what, figure]) => expectSteady(context, payouts, what, figure));

    given(
      judged.some((one) => one !== undefined),
      'No payout showed its figures; see hopper.command-set.',
    );
    given(
      !judged.includes(false),
      'One figure was wrong in every payout; see hopper.dispense and hopper.counter-step.',
    );
    // Noise can spoil one reply.
    const unanswered = payouts.filter(({ reply }) => !reply.frame).length;
    advise(`dispenses that were obeyed with no valid reply, of ${payouts.length}`, unanswered).toSatisfy(
      unanswered < Math.max(2, payouts.length / 5),
      'under one in five',
    );
  },
);
