import {
  BillMode,
  BillStatus,
  type CheckContext,
  NOTES_TIMEOUT_MS,
  type Passage,
  type Refusal,
  check,
  expectInhibitRejects,
  expectMaskReadsBack,
  expectMasterReadsBack,
  expectMasterRejects,
  expectOnlyBitZero,
  hasPosition,
  ifPossible,
  inhibitedPassages,
  isEvent,
  keepMode,
  maskRefusal,
  masterRefusal,
  tryRefusal,
  wasTaken,
} from '../kit';

const INHIBITED = [0, BillStatus.Inhibited] as const;

/** For a validator that takes no note. Only its mask can make it give this event, and only once it has started. */
async function expectNotInhibited({ bill, time, observe }: CheckContext): Promise<void> {
  await bill.pollFor(bill.selfTestEnd - time.now());
  await bill.open();
  if (!hasPosition(await bill.mask(), bill.position) || (await bill.master()) === 'inhibited') return;
  const passage = await bill.feedUntilTaken(bill.position, () => bill.open());
  const refusals = passage.events.filter((event) => isEvent(event, INHIBITED));
  if (refusals.length > 1 && !wasTaken(passage))
    observe('notes with every type enabled', bill.inWords(refusals)).toSatisfy(false, 'acceptance');
}

/** With escrow off, a note takes another way through the firmware. This is tried where it costs no person's time. */
async function expectRefusedWithoutEscrow(context: CheckContext, refusal: Refusal): Promise<void> {
  const { bill } = context;
  if (bill.isHandFed() || !(((await ifPossible(() => bill.mode())) ?? 0) & BillMode.Escrow)) return;
  await keepMode(context);
  await bill.open();
  const trial = (): Promise<Passage> => bill.useEscrow(false).then(refusal.trial);
  const { taken } = (await ifPossible(() => tryRefusal(bill, { ...refusal, trial }))) ?? {};
  await bill.clear();
  if (taken)
    context.audit(`${refusal.what}, with escrow off`, bill.inWords(taken.events)).toSatisfy(false, 'no credit');
}

check(
  {
    id: 'bill.inhibit-mask',
    level: 'required',
    source: 'Part 2 §3.25, §3.26',
    rule: 'The inhibit mask reads back as it was set, for the types that exist.',
  },
  (context) => expectMaskReadsBack(context, context.bill),
);

check(
  {
    id: 'bill.master-inhibit',
    level: 'required',
    source: 'Part 2 §3.28, §3.29',
    rule: 'The master inhibit reads back as it was set.',
  },
  (context) => expectMasterReadsBack(context, context.bill),
);

check(
  {
    id: 'bill.master-inhibit-bit',
    level: 'required',
    source: 'Part 2 §3.28',
    rule: 'Only bit 0 of the master inhibit counts.',
    timeoutMs: NOTES_TIMEOUT_MS,
  },
  (context) => expectOnlyBitZero(context, context.bill),
);

check(
  {
    id: 'bill.inhibit-rejects',
    level: 'required',
    source: 'Part 2 §3.25; Part 3 Table 7',
    rule: 'An inhibited note gives no credit, and one that alone is enabled does.',
    lines: ['bill'],
    timeoutMs: NOTES_TIMEOUT_MS,
  },
  async (context) => {
    await context.part(() => expectInhibitRejects(context, context.bill));
    if (context.bill.history.isDry) await expectNotInhibited(context);
    else await expectRefusedWithoutEscrow(context, await maskRefusal(context, context.bill));
  },
);

check(
  {
    id: 'bill.inhibit-event',
    level: 'recommended',
    source: 'Part 3 Table 7',
    rule: 'An inhibited note is reported as "inhibited bill (on serial)".',
    lines: ['bill'],
    timeoutMs: NOTES_TIMEOUT_MS,
  },
  async (context) => {
    const { bill, observe } = context;

    const events = (await inhibitedPassages(context, bill)).flatMap((passage) => passage.events);

    observe('an inhibited note', bill.inWords(events)).toSatisfy(
      events.some((event) => isEvent(event, INHIBITED)),
      bill.inWords([INHIBITED]),
    );
  },
);

check(
  {
    id: 'bill.master-inhibit-rejects',
    level: 'required',
    source: 'Part 2 §3.28',
    rule: 'No note is credited under master inhibit.',
    lines: ['bill'],
    timeoutMs: NOTES_TIMEOUT_MS,
  },
  async (context) => {
    await expectMasterRejects(context, context.bill);
    await expectRefusedWithoutEscrow(context, masterRefusal(context, context.bill));
  },
);
