import {
  BillDetail,
  BillMode,
  type BufferedEvent,
  type CheckContext,
  ESCROW_EMPTY,
  Header,
  LONG_TRAILING_MS,
  NOTES_TIMEOUT_MS,
  type Reply,
  Route,
  type Routing,
  type Span,
  TRAILING_MS,
  automaticFeeders,
  between,
  check,
  confirmed,
  declared,
  eventsOf,
  expectTakenWithEscrow,
  given,
  ifPossible,
  isSingle,
  meaningOf,
  measureRepeatedly,
  notApplicable,
  showEvents,
} from '../kit';

/** An escrow timeout is "usually quite long ( 30s or more )" (Part 2 §3.98). */
const UNROUTED_MS = 35_000;

const having = (events: readonly BufferedEvent[], ...meanings: string[]): BufferedEvent[] =>
  events.filter((event) => meanings.includes(meaningOf('bill', event)));
const isReturned = (events: readonly BufferedEvent[]): boolean =>
  having(events, 'returned').length > 0 && having(events, 'credit', 'swallowed').length === 0;
/** A lost reply is no finding, since the events show whether the command was obeyed. */
const isAcked = ({ frame, kind }: Reply): boolean => !frame || kind === 'ack';
/** The validator twice refused to route a note that had not jammed, so another note would show no more. */
const isDenied = ({ reply, events }: Routing): boolean => reply.kind === 'nak' && having(events, 'jammed').length === 0;
const isSettled = (routing: Routing): boolean =>
  isDenied(routing) || (isAcked(routing.reply) && isReturned(routing.events));

const requireNoJam = (events: readonly BufferedEvent[]): void =>
  given(
    having(events, 'jammed').length === 0,
    `The note jammed each time (${showEvents(events)}). Clear the note path.`,
  );

/** Says whether the note was credited as it should be. A host that misses the ACK sends Route bill again, as `isRepeated` does. */
async function expectStacked(context: CheckContext, position: number, isRepeated = false): Promise<boolean> {
  const { bill, audit } = context;
  const isOne = await isSingle(bill, position);
  const trial = async (): Promise<{ before: BufferedEvent[]; routing?: Routing }> => {
    const { events } = await expectTakenWithEscrow(context, true, position);
    const later = bill.watch();
    await bill.watchTrail(TRAILING_MS);
    const before = bill.takings([...events, ...eventsOf(later())]);
    if (having(before, 'held').length > 0)
      return { before, routing: await bill.routeOut(Route.Stack, LONG_TRAILING_MS, isRepeated) };
    await bill.watchTrail(LONG_TRAILING_MS);
    return { before };
  };
  const isCredited = ({ events }: Routing): boolean => isOne(having(events, 'credit'), BillDetail.Stacked);

  const { before, routing } = await confirmed(
    bill,
    trial,
    (found) =>
      isOne(found.before, BillDetail.InEscrow) &&
      found.routing !== undefined &&
      (isDenied(found.routing) || (isCredited(found.routing) && isAcked(found.routing.reply))),
  );

  const mode = await ifPossible(() => bill.mode());
  given(routing ?? (mode ?? 0) & BillMode.Escrow, 'Escrow cannot be switched on; see bill.operating-mode.');
  audit('before routing', showEvents(before)).toSatisfy(
    isOne(before, BillDetail.InEscrow),
    showEvents([[position, BillDetail.InEscrow]]),
  );
  if (!routing) return false;
  requireNoJam(routing.events);
  given(routing.reply.frame ?? routing.events.length > 0, 'Route bill is not answered; see bill.command-set.');
  audit(isRepeated ? 'after routing twice' : 'after routing', showEvents(routing.events)).toSatisfy(
    isCredited(routing),
    showEvents([[position, BillDetail.Stacked]]),
  );
  if (routing.reply.frame) audit('Route bill', routing.reply).toBeAck();
  return isCredited(routing);
}

check(
  {
    id: 'bill.escrow-stack',
    level: 'required',
    source: 'Part 2 §3.98; Part 3 Appendix 16',
    rule: 'A note is held in escrow with no credit, and gives exactly one credit once it is stacked.',
    lines: ['bill'],
    timeoutMs: NOTES_TIMEOUT_MS,
  },
  async (context) => {
    const { bill, note } = context;
    await bill.requireEscrow();
    if (!(await expectStacked(context, bill.position)) || bill.isHandFed()) return;

    await expectStacked(context, bill.position, true);
    for (const position of automaticFeeders(context, bill).slice(1))
      if ((await ifPossible(() => expectStacked(context, position))) === undefined)
        note(`Not shown for type ${position}: its feeder gave no note that could be followed.`);
  },
);

check(
  {
    id: 'bill.escrow-extend',
    level: 'required',
    source: 'Part 2 §3.98',
    rule: 'Route code 255 is acknowledged, and leaves the note in escrow.',
    lines: ['bill'],
    timeoutMs: NOTES_TIMEOUT_MS,
  },
  async ({ bill, device, audit }) => {
    const trial = async (): Promise<{ reply: Reply; isHeld: boolean }> => {
      await bill.holdNote();
      const reply = await device.ask(Header.RouteBill, [Route.Extend]);
      await bill.pollFor(TRAILING_MS / 4);
      const wasThere = bill.history.note.place === 'held';
      const routing = await bill.routeOut(Route.Return, LONG_TRAILING_MS);
      if (isSettled(routing)) bill.history.returned = routing;
      return { reply, isHeld: wasThere && routing.reply.data[0] !== ESCROW_EMPTY };
    };

    const { reply, isHeld } = await confirmed(bill, trial, (found) => found.reply.kind === 'ack' && found.isHeld);

    given(reply.frame ?? bill.history.returned, 'Route bill is not answered; see bill.command-set.');
    audit('route code 255', reply).toBeAck();
    audit('the note is still in escrow', isHeld).toBe(true);
  },
);

check(
  {
    id: 'bill.escrow-return',
    level: 'required',
    source: 'Part 2 §3.98',
    rule: 'A note that is returned from escrow is reported so, and gives no credit.',
    lines: ['bill'],
    timeoutMs: NOTES_TIMEOUT_MS,
  },
  async ({ bill, audit }) => {
    const trial = async (): Promise<Routing> => (await bill.holdNote(), bill.routeOut(Route.Return, LONG_TRAILING_MS));

    const { reply, events } = bill.history.returned ?? (await confirmed(bill, trial, isSettled));

    requireNoJam(isReturned(events) ? [] : events);
    given(reply.frame ?? events.length > 0, 'Route bill is not answered; see bill.command-set.');
    audit('after routing', showEvents(events)).toSatisfy(isReturned(events), '(0,1) and no credit');
    if (reply.frame) audit('Route bill', reply).toBeAck();
  },
);

check(
  {
    id: 'bill.escrow-empty',
    level: 'required',
    source: 'Part 2 §3.98',
    rule: 'Routing with nothing in escrow returns the data byte 254.',
  },
  async ({ bill, device, survey, audit }) => {
    await bill.requireEscrow();
    // Routing nothing may have upset the event buffer, in an earlier check.
    await ifPossible(() => bill.open());
    await ifPossible(() => bill.useEscrow(true));
    given(await survey.answers(Header.RouteBill), 'Route bill is not answered; see bill.command-set.');

    for (const [what, code] of [
      ['returning nothing', Route.Return],
      ['stacking nothing', Route.Stack],
    ] as const) {
      const trial = async (): Promise<Reply> => {
        const isEmpty = await ifPossible(() => bill.clear());
        given(isEmpty !== false, 'A note is inside, and does not come out; see bill.escrow-return.');
        return device.ask(Header.RouteBill, [code]);
      };
      audit(what, await device.confirm(trial, ({ data }) => data[0] === ESCROW_EMPTY)).toHaveData([ESCROW_EMPTY]);
    }
  },
);

check(
  {
    id: 'bill.escrow-unrouted',
    level: 'required',
    source: 'Part 2 §3.98; Part 3 Table 7',
    rule: 'A note that is left in escrow for 35 s stays there or comes back, and is not stacked.',
    lines: ['bill'],
    timeoutMs: NOTES_TIMEOUT_MS,
  },
  async ({ bill, profile, observe }) => {
    if (profile.bill.escrowTimeoutMs)
      throw notApplicable('bill.escrow-timeout follows the note to its declared timeout.');
    const isKeptOut = (events: readonly BufferedEvent[]): boolean => having(events, 'credit', 'swallowed').length === 0;
    const trial = async (): Promise<BufferedEvent[]> => {
      await bill.holdNote();
      const reports = bill.watch();
      await bill.pollUntil(() => bill.history.note.place !== 'held', UNROUTED_MS);
      // If the timeout has just set the note off, this waits for where it goes.
      if (bill.history.note.place === 'held' && (await bill.route(Route.Extend)).data[0] === ESCROW_EMPTY)
        await bill.pollUntil(() => bill.history.note.place !== 'held', bill.patienceMs);
      const events = eventsOf(reports());
      await bill.empty();
      return events;
    };

    const events = await confirmed(bill, trial, (found) => isKeptOut(found) && having(found, 'jammed').length === 0);

    requireNoJam(isKeptOut(events) ? events : []);
    observe('a note left in escrow', bill.inWords(events)).toSatisfy(isKeptOut(events), 'no credit');
  },
);

check(
  {
    id: 'bill.escrow-timeout',
    level: 'declared',
    source: 'Part 2 §3.98',
    rule: 'A note that is not routed comes back in time, and route code 255 extends the wait.',
    declares: ['bill.escrowTimeoutMs'],
    lines: ['bill'],
    timeoutMs: 60 * 60_000,
  },
  async (context) => {
    const { bill, profile, observe } = context;
    const [min, max] = declared(profile.bill.escrowTimeoutMs);
    const returnedAfter = async (start: Span): Promise<Span> => {
      const reports = bill.watch();
      await bill.pollUntil(() => bill.history.note.place === 'out', max + bill.patienceMs);
      const events = eventsOf(reports());
      requireNoJam(events);
      observe('a note left in escrow', showEvents(events)).toSatisfy(isReturned(events), '(0,1) and no credit');
      return between(start, reports().find(({ meaning }) => meaning === 'returned')?.at ?? start);
    };

    await measureRepeatedly(context, 'returned after', { min, max }, async () => returnedAfter(await bill.holdNote()));
    await measureRepeatedly(context, 'returned after an extension', { min, max }, async () => {
      await bill.holdNote();
      await bill.pollFor(min / 2);
      return returnedAfter((await bill.route(Route.Extend)).requestEnd);
    });
  },
);
