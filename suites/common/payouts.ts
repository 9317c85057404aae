import {
  type Change,
  type CheckContext,
  type Course,
  type Mark,
  type Order,
  type Reply,
  flagLabel,
  given,
  inconclusive,
  showChange,
  showReply,
} from '../../src/check';

type Breach = CheckContext['accounts']['discrepancies'][number];

const LEDGER_POLL_MS = 50;

/** Holds one bit of Test hopper to a state. */
export async function expectFlag(
  { hopper, audit }: CheckContext,
  flag: number,
  state: 'set' | 'clear',
  when: string,
): Promise<boolean> {
  const found = await hopper.flag(flag);
  audit(`${flagLabel(flag)} ${when}`, found).toBe(state);
  return found === state;
}

function noteWitness({ note }: CheckContext, { seen }: Change): void {
  note(
    seen === undefined
      ? "The counts are the hopper's own: the bench has no coinExit line."
      : "The counts were held against the rig's exit sensor.",
  );
}

/** What the dispense count is called: of mixed coins, each type's rise counts at its worth. */
export const countName = ({ hopper }: CheckContext): string =>
  hopper.unit === 'coins' ? 'the rise of the dispense count' : 'the rises of the dispense counts, times their values';

/** Holds the exit sensor, where there is one, to the coins that the hopper says it paid. */
export function expectSeen(context: CheckContext, change: Change, judgesShortfall: boolean): void {
  const { hopper, audit, doubt, note } = context;
  const [{ seen, worth }, coins] = [change, hopper.coinsClaimed(change)];
  noteWitness(context, change);
  const isKnown = (change.hasStatus && hopper.unit === 'coins') || (worth !== undefined && hopper.trustsCount);
  if (seen === undefined || !isKnown) return;
  if (seen < coins && !judgesShortfall) return note(`The exit sensor saw ${seen} of ${coins} coins.`);
  if (seen !== coins) doubt('the exit sensor may have missed a coin, or seen one twice');
  audit('coins seen at the exit', seen).toBe(coins);
}

/** Holds what the status says was paid to the witnesses. One that does not work is for hopper.dispense to report. */
export function expectWitnessed(context: CheckContext, change: Change, judgesShortfall = true): void {
  const { hopper, audit } = context;
  if (change.worth !== undefined && hopper.trustsCount)
    audit(countName(context), change.worth).toBe(change.status.paid);
  expectSeen(context, change, judgesShortfall && hopper.trustsSensor);
}

/** A coin fell, or the status showed a payout. */
export const hasPaid = ({ ran, fell }: Course): boolean => ran || fell > 0;

export function expectNoPayout(context: CheckContext, course: Course): void {
  const { audit, doubt } = context;
  const { counted, worth, seen, ran, hasStatus } = course;
  given(
    hasStatus || worth !== undefined || context.hopper.trustsSensor,
    'Neither the status nor the dispense count can be read, so a coin would not show; see hopper.command-set.',
  );
  noteWitness(context, course);
  if (seen === 1 && counted === 0 && !ran) doubt('the exit sensor may have pulsed by itself');
  if (worth !== undefined) audit('the rise of the dispense count', counted).toBe(0);
  if (seen !== undefined) audit('coins seen at the exit', seen).toBe(0);
  if (hasStatus) audit('the status showed a payout', ran).toBe(false);
}

/**
 * Runs work in which no coin may fall. If coins run away the interlock may end the check before it has seen them, so
 * the ledger is watched meanwhile.
 */
export async function whileNoneMayFall<T>(
  { accounts, time, audit }: CheckContext,
  work: () => Promise<T>,
  isOurs: (breach: Breach) => boolean = () => true,
): Promise<T> {
  const known = accounts.discrepancies.length;
  const state = { isOver: false };
  const watch = async (): Promise<void> => {
    for (; ; await time.pause(LEDGER_POLL_MS)) {
      const breach = accounts.discrepancies
        .slice(known)
        .find((one) => one.id === 'ledger.payouts' && one.urgent && isOurs(one));
      if (breach) return audit('the ledger', breach.reason).toSatisfy(false, 'no coin');
      if (state.isOver) return;
    }
  };
  const [result] = await Promise.all([work().finally(() => (state.isOver = true)), watch()]);
  return result;
}

/** A dispense that should have come to nothing, and what did come of it. */
interface Unwanted extends Course, Order {
  readonly before: Mark;
  readonly reply: Reply;
}

/** Sends a dispense to the hopper as it is, and watches for as long as a coin would take, or `leastMs`. */
export async function tryDispense(
  { hopper }: CheckContext,
  makeOrder = async (): Promise<Order> => hopper.order(await hopper.amountOf(1)),
  leastMs = 0,
): Promise<Unwanted> {
  for (let tries = 1; ; tries++) {
    const [before, order] = [await hopper.mark(), await makeOrder()];
    const reply = await hopper.send(order);
    const course = await hopper.watch(before, leastMs);
    // A NAK can be lost. Only once the counters have shown that nothing was paid is a new dispense tried. The event
    // counter cannot tell, since some hoppers step it on a refusal.
    if ((reply.frame && reply.kind !== 'busy') || hasPaid(course) || tries > 1)
      return { ...order, ...course, before, reply };
  }
}

/** Shows that a dispense gets a NAK and pays nothing. */
export async function expectNak(
  context: CheckContext,
  what: string,
  makeOrder?: () => Promise<Order>,
  leastMs = 0,
): Promise<void> {
  const refusal = await whileNoneMayFall(context, () => tryDispense(context, makeOrder, leastMs));
  given(refusal.reply.kind !== 'busy' || hasPaid(refusal), 'The hopper stayed busy.');
  context.audit(what, refusal.reply).toBeNak();
  expectNoPayout(context, refusal);
}

/** A proper order for one coin, with one bit of one security byte changed. */
export async function forgedOrder({ hopper }: CheckContext, index: number): Promise<Order> {
  const order = await hopper.order(await hopper.amountOf(1));
  return { ...order, security: order.security.map((byte, i) => (i === index ? byte ^ 1 : byte)) };
}

/** Has a dispense refused: by a disabled hopper, or failing that, for its security bytes. */
export async function provokeRefusal(context: CheckContext): Promise<Unwanted> {
  const { hopper } = context;
  await hopper.sendCode(0);
  const disabled = await tryDispense(context);
  const refusal = hasPaid(disabled) ? await tryDispense(context, () => forgedOrder(context, 0)) : disabled;
  given(
    !hasPaid(refusal),
    `No dispense was refused (${showReply(refusal.reply)}; ${showChange(refusal)}); see hopper.nak-when-disabled.`,
  );
  given(refusal.reply.frame, 'A refused dispense gets no reply, so it may not be heard; see hopper.nak-when-disabled.');
  return refusal;
}

/** Has a dispense taken if the counter is 0, and returns the counter. */
export async function raiseCounter({ hopper }: CheckContext): Promise<number> {
  if ((await hopper.status()).counter === 0) {
    const payout = await hopper.offer(await hopper.amountOf(1));
    if (payout.ending === 'refused') throw inconclusive(await hopper.explain(payout));
  }
  const { counter } = await hopper.status();
  given(counter !== 0, 'A dispense left the event counter at 0; see hopper.counter-step.');
  return counter;
}
