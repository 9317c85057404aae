import {
  type BillValidator,
  type CheckContext,
  IN_FLIGHT_MS,
  type Passage,
  TRIP_GAPS_MS,
  given,
  ifPossible,
  isTripEvent,
} from '../../src/check';
import { expectRefused } from './trials';

export const NEVER_TRIPS = 'The watchdog did not trip; see bill.watchdog-trips.';
export const MASTER_UNSEEN = 'The master inhibit does not read back; see bill.master-inhibit.';

/** Whether header 227 can show a trip. Where it cannot, the event has to. */
export async function showsMaster(bill: BillValidator): Promise<boolean> {
  const { history } = bill;
  if (history.showsMaster === undefined) {
    await bill.open();
    const whenOpen = await bill.masterIfKnown();
    await ifPossible(() => bill.setMaster('inhibited'));
    // Some validators report being inhibited, a moment later.
    await bill.pollFor(IN_FLIGHT_MS);
    history.showsMaster = whenOpen === 'accepting' && (await bill.masterIfKnown()) === 'inhibited';
  }
  return history.showsMaster;
}

/** Polls, and says whether the validator has reported its master inhibit since the poll before. */
export async function reportsTrip(bill: BillValidator): Promise<boolean> {
  const reports = bill.watch();
  await bill.poll();
  return reports().some(isTripEvent);
}

/** Opens the validator, sends it nothing for a while, and says whether it showed that it inhibited itself. */
export async function tripsAfter({ bill, time }: CheckContext, ms: number): Promise<boolean> {
  const isShown = await showsMaster(bill);
  await bill.open();
  await time.waitUntil(bill.polledAt.hi + ms);
  return isShown ? (await bill.master()) === 'inhibited' : reportsTrip(bill);
}

/** Says whether the watchdog could be made to trip. Undefined if the validator has no way to show it. */
export async function trips(context: CheckContext): Promise<boolean | undefined> {
  const { history } = context.bill;
  if (history.neverTrips) return false;
  for (const ms of TRIP_GAPS_MS.filter((gap) => gap >= (history.tripMs ?? 0))) {
    if (!(await tripsAfter(context, ms))) continue;
    history.tripMs = ms;
    return true;
  }
  history.tripMs = undefined;
  return history.showsMaster ? false : undefined;
}

/** Trips the watchdog, for a check that needs it tripped. */
export async function trip(context: CheckContext): Promise<void> {
  const tripped = await trips(context);
  given(tripped, tripped === false ? NEVER_TRIPS : MASTER_UNSEEN);
}

/** Where header 227 cannot show that the watchdog has shut the validator, a note does. */
export async function expectShutToNotes(
  context: CheckContext,
  what: string,
  trial: () => Promise<Passage>,
  isBlind = false,
): Promise<void> {
  given(context.bill.canFeed, MASTER_UNSEEN);
  await expectRefused(context, context.bill, { what, bar: 'watchdog', trial, isBlind }, () => trip(context));
}

/** The same, for a validator that has been opened and not polled since it started. */
export async function expectUnpolledShutToNotes(context: CheckContext): Promise<void> {
  const { bill, device, time } = context;
  given(bill.canFeed, MASTER_UNSEEN);
  // A self-test would refuse the note as well, so its length must be known.
  await bill.restart();
  await bill.showAcceptance();
  const readyMs = time.now() - device.restartedAt;
  await expectShutToNotes(
    context,
    'a note before the first poll',
    async () => {
      await bill.openUnpolled(readyMs);
      await time.wait(TRIP_GAPS_MS[1]);
      return bill.feedUnpolled();
    },
    true,
  );
}
