import {
  BillStatus,
  Header,
  NOTES_TIMEOUT_MS,
  byteAt,
  check,
  countOf,
  expectBufferOrder,
  expectCounters,
  expectEveryCredit,
  ifPossible,
  inhibitedPassages,
  isEvent,
} from '../kit';

/** A bit of the option flags (Part 2 §3.43). */
const NON_VOLATILE_COUNTERS = 0x10;

check(
  {
    id: 'bill.counters',
    level: 'required',
    source: 'Part 2 §3.30, §3.31, §3.43, §3.60, §3.61, §3.102, §3.103',
    rule: 'Each audit counter that is present follows the notes fed, and outlasts a reset if the option flags say so.',
    headers: [Header.RequestAcceptCounter],
    lines: ['bill'],
    timeoutMs: NOTES_TIMEOUT_MS,
  },
  async (context) => {
    const { bill, device, audit } = context;
    const refused = (await ifPossible(() => inhibitedPassages(context, bill))) ?? [];
    const isReported = refused.some(({ events }) => events.some((event) => isEvent(event, [0, BillStatus.Inhibited])));
    const errors = {
      name: 'the counter of error 4',
      header: Header.RequestIndividualErrorCounter,
      data: [BillStatus.Inhibited],
    };

    // Table 7 classes an inhibited note as a status, so it need not be counted as an error.
    await expectCounters(context, bill, { forInhibited: isReported ? [{ ...errors, rise: 1, isAdvice: true }] : [] });

    const flags = await ifPossible(() => device.read(Header.RequestOptionFlags));
    if (!(byteAt(flags ?? [], 0) & NON_VOLATILE_COUNTERS)) return;
    const before = await countOf(bill, Header.RequestAcceptCounter);
    await bill.restart();
    audit('the accept counter after a restart', await countOf(bill, Header.RequestAcceptCounter)).toBeWithin(
      Math.min(1, before),
      before,
    );
  },
);

check(
  {
    id: 'bill.buffer-order',
    level: 'required',
    source: 'Part 2 §3.93',
    rule: 'The buffer holds the last five events, newest first, with one step of the counter for each.',
    lines: ['bill'],
    timeoutMs: NOTES_TIMEOUT_MS,
  },
  (context) => expectBufferOrder(context, context.bill),
);

check(
  {
    id: 'bill.every-credit',
    level: 'required',
    source: 'Part 2 §3.93; Part 1 §18.1',
    rule: 'Of 8 notes or more, each one that is stacked is credited.',
    lines: ['bill'],
    automatic: true,
    timeoutMs: 3 * NOTES_TIMEOUT_MS,
  },
  (context) => expectEveryCredit(context, context.bill, 8),
);
