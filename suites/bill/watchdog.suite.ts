import {
  BILL_WATCHDOG_MS,
  BUFFERED_EVENTS,
  type BillValidator,
  type CheckContext,
  IN_FLIGHT_MS,
  MASTER_UNSEEN,
  NEVER_TRIPS,
  NOTES_TIMEOUT_MS,
  type Passage,
  type Report,
  type Span,
  TOLERANCE_NOTE,
  TRIP_GAPS_MS,
  around,
  between,
  check,
  eventsOf,
  expectAccepted,
  expectInhibitsKept,
  expectRefused,
  expectShutToNotes,
  expectUnpolledShutToNotes,
  findTimeout,
  given,
  isTripEvent,
  measureRepeatedly,
  notApplicable,
  otherCommands,
  reportsTrip,
  showEvents,
  showsMaster,
  trip,
  trips,
  tripsAfter,
  wasTaken,
} from '../kit';

const source = 'Part 4 §2.2.2';
const timeoutMs = NOTES_TIMEOUT_MS;
const [, LONG_GAP_MS] = TRIP_GAPS_MS;

const asMaster = (tripped: boolean): string => (tripped ? 'inhibited' : 'accepting');

/** Stops polling for events, but goes on reading the master inhibit. Returns when that came on, if it did. */
async function watchForTrip(
  { bill, time }: CheckContext,
  meanwhile?: () => Promise<unknown>,
): Promise<Span | undefined> {
  await bill.open();
  // A timer that polls do not restart would be a second short.
  await bill.pollFor(1000);
  given(await bill.lift(), 'The master inhibit could not be lifted; see bill.master-inhibit.');
  await bill.poll();
  let lo = bill.polledAt.lo;
  const tripped = await time.spend('rule', () =>
    time.until(LONG_GAP_MS, async () => {
      await meanwhile?.();
      const askedAt = time.now();
      if ((await bill.masterIfKnown()) === 'inhibited') return true;
      lo = askedAt;
      return false;
    }),
  );
  return tripped ? between(bill.polledAt, { lo, hi: time.now() }) : undefined;
}

/** All that the rule asks of a host after a trip. */
async function resume(bill: BillValidator): Promise<boolean> {
  await bill.poll();
  return bill.lift();
}

/** Shows that a note is refused after a gap in the polls. Nothing is sent in it, since any command may wake a lazy timer. */
async function expectRefusedAfter(context: CheckContext, gapMs: number): Promise<void> {
  const { bill, time } = context;
  let hasOverflowed = false;
  const trial = async (): Promise<Passage> => {
    await bill.poll();
    await time.waitUntil(bill.polledAt.hi + gapMs);
    // A validator that reports a status often would lose the note's events, were it left unpolled all the while.
    if (hasOverflowed && (await bill.poll(), await bill.masterIfKnown()) === 'inhibited')
      return bill.feed(bill.position, 'refused');
    const reports = bill.watch();
    const passage = await bill.feedUnpolled();
    hasOverflowed ||= reports().some(({ followsLoss }) => followsLoss);
    // One (0,0) is for the trip, and another for a note that was left in the mouth.
    return passage.ending === 'unseen' && reports().filter(isTripEvent).length === 2
      ? { ...passage, ending: 'inhibited' }
      : passage;
  };
  await expectRefused(context, bill, {
    what: 'a note after the trip',
    bar: 'watchdog',
    trial,
    resume: () => resume(bill),
  });
}

check(
  {
    id: 'bill.watchdog-trips',
    level: 'required',
    source,
    rule: 'After 10 s with no event poll the master inhibit is on.',
    timeoutMs,
  },
  async (context) => {
    const { bill, observe } = context;
    bill.history.neverTrips = false;
    // A timer that has run out must be set going again.
    for (const poll of ['the last poll', 'the last poll, after a trip']) {
      const tripped = await trips(context);
      if (tripped === undefined) {
        given(bill.canFeed, MASTER_UNSEEN);
        return expectRefusedAfter(context, LONG_GAP_MS);
      }
      bill.history.neverTrips = !tripped;
      observe(`the master inhibit, within 10 s of ${poll}`, asMaster(tripped)).toBe('inhibited');
    }
  },
);

check(
  {
    id: 'bill.watchdog-period',
    level: 'required',
    source,
    rule: 'The watchdog trips 5 s after the last event poll, ±10 %.',
    timeoutMs,
  },
  async (context) => {
    const { bill, time, note } = context;
    note(TOLERANCE_NOTE);
    const isShown = await showsMaster(bill);
    let bisected: Span | undefined;

    await measureRepeatedly(context, 'trip time', around(BILL_WATCHDOG_MS), async () => {
      const watched = bisected ?? (isShown ? await watchForTrip(context) : undefined);
      if (watched) return watched;
      given(
        isShown || !(await tripsAfter(context, 0)),
        'Every poll reports the master inhibit; see bill.counter-idle.',
      );
      // Reading the master inhibit may itself feed the watchdog, so the bus is left quiet instead.
      bisected = await findTimeout([LONG_GAP_MS, 2 * LONG_GAP_MS], 200, async (ms) => {
        const start = time.now();
        const tripped = await tripsAfter(context, ms);
        return { tripped, gap: { lo: ms, hi: time.now() - (isShown ? bill.polledAt.lo : start) } };
      });
      given(Number.isFinite(bisected.hi), isShown ? NEVER_TRIPS : MASTER_UNSEEN);
      return bisected;
    });
  },
);

check(
  {
    id: 'bill.watchdog-event',
    level: 'required',
    source,
    rule: 'The watchdog queues the event "master inhibit active".',
    timeoutMs,
  },
  async (context) => {
    const { bill, observe } = context;
    const count = (reports: readonly Report[]): number => reports.filter(isTripEvent).length;
    const trial = async (): Promise<{ reports: Report[]; isQueued: boolean }> => {
      await bill.open();
      // This event looks like an empty slot, so only the counter shows it, and polls may be making more of the kind.
      const idle = bill.watch();
      await bill.poll();
      const perPoll = count(idle());
      const reports = bill.watch();
      await context.time.waitUntil(bill.polledAt.hi + (bill.history.tripMs ?? LONG_GAP_MS));
      await bill.poll();
      if (perPoll === 0) await bill.pollUntil(() => count(reports()) > 0, IN_FLIGHT_MS);
      return { reports: reports(), isQueued: count(reports()) > perPoll };
    };

    if (bill.history.tripMs === undefined) given((await trips(context)) !== false, NEVER_TRIPS);

    const { reports, isQueued } = await context.device.confirm(trial, (found) => found.isQueued);

    given(isQueued || reports.length < BUFFERED_EVENTS, 'Other events filled the buffer; see bill.counter-idle.');
    observe('new events', showEvents(eventsOf(reports))).toSatisfy(isQueued, 'one more (0,0)');
  },
);

check(
  {
    id: 'bill.watchdog-rejects',
    level: 'required',
    source,
    rule: 'A note fed after the watchdog has tripped is not credited.',
    lines: ['bill'],
    timeoutMs,
  },
  async (context) => {
    const { history } = context.bill;
    if (history.tripMs === undefined) await trip(context);

    await expectRefusedAfter(context, history.tripMs ?? LONG_GAP_MS);
  },
);

check(
  {
    id: 'bill.watchdog-recovers',
    level: 'required',
    source,
    rule: 'Polling again and lifting the master inhibit restores acceptance.',
    timeoutMs,
  },
  async (context) => {
    const { bill, observe } = context;
    const { recovery } = bill.history;
    const isShown = await showsMaster(bill);
    given(isShown || bill.canFeed, MASTER_UNSEEN);
    const tripAndResume = async (): Promise<void> => {
      await trip(context);
      const isLifted = await resume(bill);
      if (isShown) observe('the master inhibit', asMaster(!isLifted)).toBe('accepting');
    };

    if (recovery) observe('a note', bill.inWords(recovery.events)).toSatisfy(wasTaken(recovery), 'acceptance');
    else if (bill.canFeed) await expectAccepted(context, bill, 'a note', tripAndResume);
    else await tripAndResume();
  },
);

check(
  {
    id: 'bill.watchdog-latched',
    level: 'recommended',
    source: 'Part 4 §2.2.2; Part 3 Appendix 16',
    rule: 'Polling alone does not lift the inhibit that the watchdog set.',
    timeoutMs,
  },
  async (context) => {
    const { bill, observe } = context;
    const tripAndPoll = (): Promise<void> => trip(context).then(() => bill.pollFor(1000));
    if (!(await showsMaster(bill)))
      return expectShutToNotes(
        context,
        'a note after a second of polling',
        async () => (await tripAndPoll(), bill.feed(bill.position, 'refused')),
      );

    await tripAndPoll();

    observe('the master inhibit after a second of polling', await bill.master()).toBe('inhibited');
  },
);

check(
  {
    id: 'bill.watchdog-credit-poll-only',
    level: 'required',
    source: 'Part 4 §2.2.2; Part 1 §18.1',
    rule: 'Commands other than the event poll do not keep the validator open.',
    timeoutMs,
  },
  async (context) => {
    const { bill, observe } = context;
    given(!bill.history.neverTrips, NEVER_TRIPS);
    const isShown = await showsMaster(bill);

    const watched = await watchForTrip(context, await otherCommands(context));

    const tripped = isShown ? watched !== undefined : await reportsTrip(bill);
    if (!tripped) await trip(context);
    given(isShown || !(await tripsAfter(context, 0)), 'Every poll reports the master inhibit; see bill.counter-idle.');
    observe('the master inhibit, within 10 s of other commands', asMaster(tripped)).toBe('inhibited');
  },
);

check(
  {
    id: 'bill.inhibits-kept',
    level: 'required',
    source: 'Part 2 §3.25, §3.28; Part 4 §2.2.2',
    rule: 'Neither the mask nor the master inhibit is lifted by a write to the other, or by a gap in the polls.',
    timeoutMs,
  },
  (context) => expectInhibitsKept(context, context.bill, context.bill.history.tripMs ?? LONG_GAP_MS),
);

check(
  {
    id: 'bill.watchdog-unpolled',
    level: 'required',
    source: 'Part 4 §2.2.2; Part 3 Appendix 16',
    rule: 'A validator that is enabled after a reset or a trip, and never polled, inhibits itself.',
    timeoutMs,
  },
  async (context) => {
    const { bill, time, observe, note } = context;
    if (!(await showsMaster(bill))) return expectUnpolledShutToNotes(context);

    const expectTrip = async (since: string): Promise<void> => {
      const openedAt = time.now();
      for (const ms of [...TRIP_GAPS_MS, 2 * LONG_GAP_MS]) {
        // A reading may restart the timer, which is the business of bill.watchdog-credit-poll-only.
        await time.waitUntil(openedAt + ms);
        if ((await bill.master()) === 'inhibited') break;
      }
      const state = await bill.master();
      if (state === 'accepting') await trip(context);
      observe(`the master inhibit, with no poll since ${since}`, state).toBe('inhibited');
    };

    if (!(await bill.openUnpolled())) note('It stays inhibited until it is polled.');
    await expectTrip('the reset');
    if (await bill.lift(undefined, false)) await expectTrip('it was lifted again');
  },
);

check(
  {
    id: 'bill.watchdog-lamp',
    level: 'recommended',
    source,
    rule: 'The lamp shows out of service after a trip, and ready once the validator is enabled again.',
    operator: true,
  },
  async (context) => {
    const { bill, rig, audit } = context;
    await bill.open();
    if (!(await bill.whilePolling(rig.seesReadyLamp()))) throw notApplicable('The validator shows no ready lamp.');

    await trip(context);
    audit('the lamp shows ready after the trip', await rig.seesReadyLamp()).toBe(false);

    given(await resume(bill), 'The validator did not recover; see bill.watchdog-recovers.');
    audit('the lamp shows ready again', await bill.whilePolling(rig.seesReadyLamp())).toBe(true);
  },
);
