import {
  type CheckContext,
  type CoinAcceptor,
  Header,
  IN_FLIGHT_MS,
  type Passage,
  byteAt,
  check,
  confirmed,
  eventsOf,
  expectAccepted,
  given,
  inhibitedPassages,
  maskOf,
  notApplicable,
  proofOfRefusal,
  requireNoPhantom,
  skipped,
} from '../kit';

const NO_LIMIT = { header: Header.SetAcceptLimit, data: [0] };
const LIMIT = 2;
const MAX_FEEDS = 16;

interface Quota {
  readonly credits: number;
  /** The coins that were refused after the last credit. */
  readonly refused: readonly Passage[];
}

/** Sets the acceptor to take so many coins, and feeds it until it takes one more, or clearly takes no more. */
function creditsUnder(
  coin: CoinAcceptor,
  quota: number,
  set: () => Promise<void>,
  atQuota?: () => Promise<unknown>,
): Promise<Quota> {
  const trial = async (): Promise<Quota> => {
    await coin.open();
    // A second coin from the last feed must not come under the limit.
    await coin.pollFor(coin.isHandFed() ? coin.windowMs : coin.verdictMs);
    const reports = coin.watch();
    // A coin whose credit is lost is the business of coin.every-credit.
    let uncredited = 0;
    const credits = (): number => coin.takings(eventsOf(reports())).length + uncredited;
    await set();
    let [refused, proof] = [[] as Passage[], 0];
    for (let fed = 0; credits() <= quota && proof < 0.999; fed++) {
      given(fed < MAX_FEEDS, 'Too many coins went astray. Check the feeder.');
      const isDue = credits() < quota;
      if (!isDue) await atQuota?.();
      const passage = await coin.feed(coin.position, isDue ? 'taken' : 'refused');
      if (isDue && passage.ending !== 'credit' && passage.ending !== 'inhibited') coin.history.hasMissed = true;
      if (passage.ending === 'counted' && isDue) uncredited++;
      const isTaken = passage.ending === 'credit' || (passage.ending === 'counted' && isDue);
      refused = isTaken ? [] : [...refused, passage];
      // It takes more to show that a coin which is due is refused.
      proof = isTaken
        ? 0
        : proof +
          proofOfRefusal(coin, passage.ending === 'counted' ? { ...passage, ending: 'unseen' } : passage) /
            (isDue ? 2 : 1);
    }
    return { credits: credits(), refused };
  };
  return confirmed(coin, trial, ({ credits }) => credits === quota);
}

/** A coin that is credited twice, or a credit with no coin, would spoil the count. */
async function requireSingleCredits(coin: CoinAcceptor): Promise<void> {
  await requireNoPhantom(coin, () => coin.open());
  const { events } = await coin.feedAccepted();
  given(
    coin.takings(events).length === 1 && !(await coin.trails()),
    'One coin gives several credits; see coin.counter-step.',
  );
}

async function tryLimit({ coin, device, putBack }: CheckContext): Promise<Quota> {
  await coin.openProven();
  const { kind } = await device.ask(NO_LIMIT.header, NO_LIMIT.data);
  given(kind === 'ack', 'Set accept limit is refused; see coin.accept-limit.');
  putBack('the accept limit', NO_LIMIT);
  // The limit is independent of the mask, so it must outlast a write to that.
  const quota = await creditsUnder(
    coin,
    LIMIT,
    () => device.command(Header.SetAcceptLimit, [LIMIT]),
    () => coin.open(),
  );
  if (quota.credits === LIMIT) coin.history.refusals.set('limit', quota.refused);
  return quota;
}

check(
  {
    id: 'coin.accept-limit',
    level: 'required',
    source: 'Part 2 §3.117; X6 manual §5.62',
    rule: 'After the number of coins set as its limit, the acceptor inhibits itself.',
    headers: [Header.SetAcceptLimit],
    lines: ['coin'],
  },
  async (context) => {
    const { coin, device, observe, audit } = context;
    const lift = (): Promise<void> => device.command(NO_LIMIT.header, NO_LIMIT.data);

    // A device that takes coins is not locked by a PIN.
    await coin.openProven();
    observe('a limit of 0', await device.ask(NO_LIMIT.header, NO_LIMIT.data)).toBeAck();

    const quota = await tryLimit(context);

    await expectAccepted(context, coin, 'a coin once the limit is lifted', lift, () => tryLimit(context));
    if (quota.credits > LIMIT) await requireSingleCredits(coin);
    audit(`credits under a limit of ${LIMIT}`, quota.credits).toBe(LIMIT);
  },
);

check(
  {
    id: 'coin.accept-limit-event',
    level: 'required',
    source: 'Part 2 §3.117; Part 3 Table 2',
    rule: 'A coin beyond the accept limit is reported as inhibited.',
    headers: [Header.SetAcceptLimit],
    lines: ['coin'],
  },
  async (context) => {
    const { coin, device, observe } = context;
    const isReported = (passages: readonly Passage[]): boolean => passages.some(({ ending }) => ending === 'inhibited');
    if (!coin.history.refusals.has('limit')) {
      await tryLimit(context);
      await device.command(NO_LIMIT.header, NO_LIMIT.data);
    }
    const refused = coin.history.refusals.get('limit');
    given(refused, 'The limit is not kept; see coin.accept-limit.');

    if (!isReported(refused)) {
      if (!isReported(await inhibitedPassages(context, coin)))
        throw notApplicable('The acceptor reports no inhibited coin at all, which Part 3 Table 2 allows.');
      await coin.showAcceptance();
    }
    observe('a coin beyond the limit', coin.inWords(refused.flatMap(({ events }) => events))).toSatisfy(
      isReported(refused),
      'coin inhibited',
    );
  },
);

check(
  {
    id: 'coin.accept-limit-reset',
    level: 'declared',
    source: 'X6 manual §5.62',
    rule: 'A reset switches the accept limit off.',
    headers: [Header.SetAcceptLimit],
    declares: ['coin.limitClearedByReset'],
    lines: ['coin'],
  },
  async ({ coin, device, observe, putBack }) => {
    await coin.openProven();
    putBack('the accept limit', NO_LIMIT);
    const trial = async (): Promise<number> => {
      await device.command(Header.SetAcceptLimit, [1]);
      await device.reset();
      await coin.open();
      let coins = 0;
      while (coins < 2 && (await coin.feedUntilTaken(coin.position, () => coin.open())).ending === 'credit') coins++;
      await device.command(NO_LIMIT.header, NO_LIMIT.data);
      if (coins < 2) await coin.showAcceptance();
      return coins;
    };

    observe('coins taken after a limit of 1 and a reset', await confirmed(coin, trial, (coins) => coins === 2)).toBe(2);
  },
);

check(
  {
    id: 'coin.next-coin-mask',
    level: 'required',
    source: 'Part 2, header 162; X6 manual §5.57',
    rule: 'The first inhibit mask applies at once, and the second once a coin has been accepted.',
    headers: [Header.ModifyInhibitAndOverrideRegisters],
    lines: ['coin'],
  },
  async (context) => {
    const { coin, device, survey, observe, putBack } = context;
    if ((await coin.table.alike(coin.position)).some((position) => position > 16))
      throw skipped('It needs a feeder line for a coin that stands only at positions 1 to 16.');
    const paths = (await survey.has(Header.RequestSorterOverrideStatus))
      ? byteAt(await device.read(Header.RequestSorterOverrideStatus), 0)
      : 255;
    await coin.openProven();
    putBack('the mask for the next coin', { header: Header.ResetDevice, data: [] });

    const quota = await creditsUnder(coin, 1, async () => {
      // The first mask must do the enabling.
      await coin.enable([]);
      if (!coin.isPrompt || !coin.history.refusals.has('mask')) await coin.pollFor(IN_FLIGHT_MS);
      const [low = 255, high = 255] = coin.history.needsOneBank ? maskOf([coin.position], 2) : [];
      await device.command(Header.ModifyInhibitAndOverrideRegisters, [low, high, paths, 0, 0, paths]);
    });

    if (quota.credits > 1) await inhibitedPassages(context, coin);
    await coin.open();
    await (quota.credits > 1 ? requireSingleCredits(coin) : coin.feedAccepted());
    observe('credits with every coin enabled now, and inhibited next', quota.credits).toBe(1);
  },
);
