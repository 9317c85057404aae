import {
  BUFFERED_EVENTS,
  COIN_WATCHDOG_MS,
  type CheckContext,
  type CoinAcceptor,
  type Passage,
  type Span,
  TOLERANCE_NOTE,
  around,
  check,
  expectAccepted,
  expectInhibitsKept,
  expectRefused,
  findTimeout,
  given,
  ifPossible,
  otherCommands,
  requireNoPhantom,
  tryRefusal,
} from '../kit';

const LONG_GAP_MS = 2 * COIN_WATCHDOG_MS;
const NEVER_TRIPS = 'The watchdog did not trip; see coin.watchdog-trips.';
/** So many coins that meet a full buffer show that it cannot be avoided. */
const FULL_TRIALS = 6;
const timeoutMs = 10 * 60_000;

/** For a check that needs a watchdog that works. */
async function requireTrip(coin: CoinAcceptor): Promise<void> {
  if (coin.history.tripMs !== undefined) return;
  await coin.openProven();
  const { taken } = await tryRefusal(coin, { bar: 'watchdog', trial: () => coin.feedAfterGap(LONG_GAP_MS) });
  given(!taken, NEVER_TRIPS);
}

/** Shows that a coin is refused by an acceptor that has been opened, and not polled since it started. */
async function expectShutUnpolled(context: CheckContext, gapMs: number, beforeFailing?: () => unknown): Promise<void> {
  const { coin, device, time } = context;
  // A self-test would refuse the coin as well, so its length must be known.
  await coin.restart();
  await coin.showAcceptance();
  const readyMs = time.now() - device.restartedAt;
  let fullTrials = 0;
  const trial = async (): Promise<Passage> => {
    await coin.openUnpolled(readyMs);
    await time.wait(gapMs);
    const reports = coin.watch();
    const passage = await coin.feedUnpolled();
    const wasFull = (reports()[0]?.buffer.counter ?? 0) > BUFFERED_EVENTS;
    if (!wasFull || !['rejected', 'unseen', 'unclear'].includes(passage.ending)) return passage;
    given(
      ++fullTrials < FULL_TRIALS,
      'Other events filled the buffer before the coins, and some acceptors reject coins for that. Stop what raises them.',
    );
    return { ...passage, ending: 'unclear' };
  };
  await expectRefused(
    context,
    coin,
    { what: 'a coin before the first poll', bar: 'watchdog', trial, isBlind: true },
    () => requireNoPhantom(coin, () => coin.openUnpolled(readyMs)).then(beforeFailing),
  );
}

check(
  {
    id: 'coin.watchdog-trips',
    level: 'required',
    source: 'Part 4 §2.1.2',
    rule: 'A coin fed after 2 s with no credit poll is not credited.',
    lines: ['coin'],
  },
  async (context) => {
    const { coin, observe } = context;
    const refusal = {
      what: 'a coin after 2 s with no poll',
      bar: 'watchdog',
      trial: () => coin.feedAfterGap(LONG_GAP_MS),
    } as const;

    await expectRefused(context, coin, { ...refusal, resume: () => coin.poll() });

    // A timer that has run out must be set going again.
    const { taken } = (await ifPossible(() => tryRefusal(coin, refusal))) ?? {};
    if (taken) observe(`${refusal.what}, after a trip`, coin.inWords(taken.events)).toSatisfy(false, 'no credit');
    coin.history.tripMs = LONG_GAP_MS;
  },
);

check(
  {
    id: 'coin.watchdog-period',
    level: 'required',
    source: 'Part 4 §2.1.2',
    rule: 'The watchdog trips 1 s after the last credit poll, ±10 %.',
    lines: ['coin'],
    timed: true,
    timeoutMs,
  },
  async ({ coin, measure, note }) => {
    await coin.openProven();

    const tripTime = await findTimeout([LONG_GAP_MS, 5 * COIN_WATCHDOG_MS], 20, async (ms) => {
      const gaps: Span[] = [];
      const trial = async (): Promise<Passage> => {
        const passage = await coin.feedAfterGap(ms, undefined, gaps.length === 0 ? coin.verdictMs : coin.windowMs);
        gaps.push(passage.gap);
        return passage;
      };
      await coin.open();
      const { taken } = await tryRefusal(coin, { bar: 'watchdog', trial }, false);
      return {
        tripped: !taken,
        gap: { lo: Math.min(...gaps.map(({ lo }) => lo)), hi: Math.max(...gaps.map(({ hi }) => hi)) },
      };
    });

    given(Number.isFinite(tripTime.hi), NEVER_TRIPS);
    await coin.showAcceptance();
    note(TOLERANCE_NOTE);
    measure('trip time', tripTime, around(COIN_WATCHDOG_MS));
  },
);

check(
  {
    id: 'coin.watchdog-recovers',
    level: 'required',
    source: 'Part 4 §2.1.2',
    rule: 'Once the watchdog has tripped, polling alone restores acceptance.',
    lines: ['coin'],
  },
  async (context) => {
    const { coin, time, observe } = context;
    const what = 'a coin once polling has resumed';
    const { recovery } = coin.history;
    if (recovery)
      return observe(what, coin.inWords(recovery.events)).toSatisfy(recovery.ending === 'credit', 'acceptance');
    await requireTrip(coin);
    await coin.open();
    const wasAccepting = (await coin.masterIfKnown()) === 'accepting';

    await expectAccepted(context, coin, what, () => time.wait(LONG_GAP_MS));

    if (wasAccepting) observe('the master inhibit once polling has resumed', await coin.master()).toBe('accepting');
  },
);

check(
  {
    id: 'coin.watchdog-credit-poll-only',
    level: 'required',
    source: 'Part 4 §2.1.2; Part 1 §18.1',
    rule: 'Commands other than the credit poll do not keep the acceptor open.',
    lines: ['coin'],
  },
  async (context) => {
    const { coin } = context;
    const sendAnother = await otherCommands(context);
    const trial = (): Promise<Passage> => coin.feedAfterGap(LONG_GAP_MS, sendAnother);

    await expectRefused(context, coin, { what: 'a coin after 2 s of other commands', bar: 'watchdog', trial }, () =>
      requireTrip(coin),
    );
  },
);

check(
  {
    id: 'coin.inhibits-kept',
    level: 'required',
    source: 'Part 2 §3.25, §3.28; Part 4 §2.1.2',
    rule: 'Neither the mask nor the master inhibit is lifted by a write to the other, or by a gap in the polls.',
    timeoutMs,
  },
  (context) => expectInhibitsKept(context, context.coin, LONG_GAP_MS),
);

check(
  {
    id: 'coin.watchdog-unpolled',
    level: 'required',
    source: 'Part 4 §2.1.2',
    rule: 'An acceptor that is enabled after a reset, and never polled, credits no coin 2 s later.',
    lines: ['coin'],
    timeoutMs,
  },
  (context) => expectShutUnpolled(context, LONG_GAP_MS, () => requireTrip(context.coin)),
);

check(
  {
    id: 'coin.closed-until-polled',
    level: 'declared',
    source: 'X6 manual §5.20',
    rule: 'After a reset no coin is accepted before the first credit poll.',
    declares: ['coin.closedUntilPolled'],
    lines: ['coin'],
    timeoutMs,
  },
  (context) => expectShutUnpolled(context, 0),
);
