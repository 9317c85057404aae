import type { LineName } from '../../src/bench/lines';
import type { Change, Mark, Payout } from '../../src/devices/hopper';
import { given } from '../../src/errors';
import type { Reply } from '../../src/link/reply';
import { type HopperStatus, showHopperStatus } from '../../src/protocol/hopper';
import type { CheckContext } from '../../src/runner/context';

/** Enough to be stopped by a command with some left over, at 10 coins a second. */
export const STOPPED_COINS = 5;
/** The same for a line, by how long its driver may take. */
export const INTERRUPTED_COINS = { arduino: 8, simulated: 8, command: 20, operator: 40 } as const;

/** Holds the dispense count, and the rig's own sensor where there is one, to a number of coins. */
export function expectCoins({ hopper, audit, note }: CheckContext, { counted, seen }: Change, coins: number): void {
  audit('the rise of the dispense count', counted).toBe(coins);
  note(
    seen === undefined
      ? "The counts are the hopper's own: the bench has no coinExit line."
      : "The counts were held against the rig's exit sensor.",
  );
  if (seen === undefined) return;
  given(
    coins === 0 || hopper.sensorHasWorked,
    'The coinExit sensor has seen no coin in this run. Check its wiring, and that coins do fall.',
  );
  audit('coins seen at the exit', seen).toBe(coins);
}

/** Shows that a dispense gets a NAK and pays nothing. */
export async function expectNak(context: CheckContext, what: string, send: () => Promise<Reply>): Promise<void> {
  const { hopper, audit } = context;
  const before = await hopper.mark();
  let reply = await send();
  let change = await hopper.watch(before);
  // A NAK can be lost. Only once the counters have shown that nothing was paid is a new dispense tried.
  if (!reply.frame && change.counted === 0 && !change.seen && change.status.counter === before.status.counter) {
    reply = await send();
    change = await hopper.watch(before);
  }
  audit(what, reply).toBeNak();
  expectCoins(context, change, 0);
}

export interface Stopped extends Change {
  readonly before: Mark;
  /** The last status before the stop. */
  readonly caught: HopperStatus;
  readonly reply: Reply;
  /** The rise of the dispense count as soon as the hopper answered again. */
  readonly countedAtOnce: number;
}

/** Starts a payout, stops it after the first coin, and waits for any late one. */
export async function stopInMidPayout({ hopper }: CheckContext): Promise<Stopped> {
  const { before, caught } = await hopper.startAndCatch(STOPPED_COINS);
  const reply = await hopper.stop();
  const { counted } = await hopper.since(before);
  return { before, caught, reply, countedAtOnce: counted, ...(await hopper.watch(before)) };
}

/** The same, for a check that needs the stop to have worked. */
export async function haltPayout(context: CheckContext): Promise<Stopped> {
  const stopped = await stopInMidPayout(context);
  given(
    stopped.counted < STOPPED_COINS,
    `The payout was not halted (${showHopperStatus(stopped.status)}); see hopper.stop-halts.`,
  );
  return stopped;
}

/** Starts a payout that is long enough for a line to move before it ends, and returns after its first coin. */
export async function startLongPayout(
  { hopper, rig, needCoins }: CheckContext,
  line: LineName,
): Promise<Payout & { coins: number }> {
  const coins = INTERRUPTED_COINS[rig.driverOf(line)];
  needCoins(coins);
  await rig.forewarn(
    line,
    `A payout of ${coins} coins is about to start. Be ready to work ${line} the moment that you are asked.`,
  );
  return { ...(await hopper.startAndCatch(coins)), coins };
}
