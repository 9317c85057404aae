import {
  BillMode,
  type BufferedEvent,
  type CheckContext,
  ESCROW_EMPTY,
  Header,
  NOTES_TIMEOUT_MS,
  Route,
  check,
  confirmed,
  eventsOf,
  expectCounterCleared,
  given,
  ifPossible,
  isOutcome,
  keepMode,
} from '../kit';

const spec = {
  level: 'recommended',
  source: 'Part 2 §3.98; Part 3 Table 7',
  // A validator that fails may keep the note.
  hazard: 'irreversible',
  allowsForHands: true,
  withNoteHeld: true,
  timeoutMs: NOTES_TIMEOUT_MS,
} as const;

/** The only restart with a note inside. It is at rest in escrow. */
async function expectNoteSettled({ bill, audit }: CheckContext, restart: () => Promise<void>): Promise<void> {
  let wasCounted = false;
  const trial = async (): Promise<{ events: BufferedEvent[]; isStacked: boolean; isHidden: boolean }> => {
    await bill.holdNote();
    // Nothing else may come in meanwhile.
    await bill.enable([]);
    const accepted = await bill.audited(Header.RequestAcceptCounter);
    const reports = bill.watch();

    await restart();

    await bill.open([]);
    await bill.pollUntil(() => reports().some(isOutcome), bill.windowMs);
    const [events, meanings] = [eventsOf(reports()), reports().map(({ meaning }) => meaning)];
    // Statuses may have pushed its outcome out of the buffer while the validator could not be polled.
    const isLost = reports().some(({ followsLoss }) => followsLoss) && !reports().some(isOutcome);
    const count = isLost ? await bill.audited(Header.RequestAcceptCounter) : accepted;
    // A counter that starts afresh may come back to the 1 that it held.
    const isCounted = isLost && count > 0 && (count !== accepted || wasCounted);
    given(
      !isLost || isCounted || count === 0 || count > 1,
      'Events were lost while the validator started, and no accept counter shows what became of the note.',
    );
    wasCounted ||= isCounted;
    const later = bill.watch();
    const isHidden =
      !meanings.includes('held') &&
      (await bill.route(Route.Return)).data[0] !== ESCROW_EMPTY &&
      (await bill.pollUntil(() => later().some(isOutcome), bill.windowMs));
    await bill.clear();
    return { events, isStacked: isCounted || meanings.includes('credit') || meanings.includes('swallowed'), isHidden };
  };

  const { events, isStacked, isHidden } = await confirmed(bill, trial, (found) => !found.isStacked && !found.isHidden);

  audit('after the restart', bill.inWords(events)).toSatisfy(!isStacked, 'nothing stacked');
  audit('a note was still in escrow, unreported', isHidden).toBe(false);
}

check(
  {
    id: 'bill.escrow-default',
    level: 'required',
    source: 'Part 4 §2.2.3',
    rule: 'Escrow, where it is supported, is on after a reset and after power-up.',
  },
  async (context) => {
    const { bill, device, rig, audit, advise, note } = context;
    await bill.requireEscrow();
    await keepMode(context);
    const escrowAfter = async (restart: () => Promise<unknown>, wasOn = false): Promise<'on' | 'off'> => {
      await ifPossible(() => bill.useEscrow(wasOn));
      await restart();
      const isOn = async (): Promise<boolean> => ((await bill.mode()) & BillMode.Escrow) !== 0;
      // The mode may be set up only once the self-test is over.
      return (await isOn()) || ((await bill.lift()) && (await isOn())) ? 'on' : 'off';
    };
    const reset = (): Promise<void> => bill.restart(() => device.reset());

    const afterPowerLoss = async (isRetry = false): Promise<'on' | 'off'> => {
      const state = await escrowAfter(async () => {
        bill.history.powerCycle = await bill.restartPolled(() => bill.cyclePower(isRetry));
      });
      return state === 'on' || isRetry ? state : afterPowerLoss(true);
    };

    if (rig.has('powerCut')) audit('escrow after power loss', await afterPowerLoss()).toBe('on');
    else note('A reset stood in for power-up, which needs the powerCut line.');
    const afterReset = await (rig.has('powerCut') ? ifPossible(() => escrowAfter(reset)) : escrowAfter(reset));
    if (afterReset === undefined) return;
    // The rule names only power-up, and a reset may leave the host's choice as it was (Part 2 §3.152).
    const keepsChoice = afterReset === 'off' && (await escrowAfter(reset, true)) === 'on';
    given(
      !keepsChoice || rig.has('powerCut'),
      "A reset keeps the host's choice of escrow, and the rule names power-up. Give the bench a powerCut line.",
    );
    (keepsChoice ? advise : audit)('escrow after a reset', afterReset).toBe('on');
  },
);

check(
  {
    id: 'bill.counter-power-loss',
    level: 'required',
    source: 'Part 2 §3.93',
    rule: 'The event counter and the buffer are zero after power loss.',
    lines: ['powerCut'],
  },
  (context) =>
    expectCounterCleared(
      context,
      context.bill,
      (isRetry) => context.bill.cyclePower(isRetry),
      context.bill.history.powerCycle,
    ),
);

check(
  {
    ...spec,
    id: 'bill.escrow-reset',
    rule: 'A note that is in escrow at a reset is not stacked, and is given back or reported anew.',
    lines: ['bill'],
  },
  (context) => expectNoteSettled(context, () => context.bill.reset(true)),
);

check(
  {
    ...spec,
    id: 'bill.escrow-power-loss',
    rule: 'A note that is in escrow at a power cut is not stacked, and is given back or reported anew.',
    lines: ['bill', 'powerCut'],
  },
  (context) => expectNoteSettled(context, () => context.bill.cyclePower(true)),
);
