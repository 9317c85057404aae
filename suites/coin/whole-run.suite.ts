// These come after the other coin checks, whose coins and waits are evidence for them.
import {
  type BufferedEvent,
  type CheckContext,
  Header,
  LONG_TRAILING_MS,
  VALIDATION_PATH,
  automaticFeeders,
  check,
  confirmed,
  eventsOf,
  expectBufferOrder,
  expectEveryCredit,
  hasPosition,
  hasValueCode,
  ifPossible,
  isBlank,
  newEvents,
  stepsOf,
} from '../kit';

const source = 'Part 2 §3.27';
const MAX_PATH = 8;
/** How often a trial that shows nothing is made again. */
const REPEATS = 2;

/**
 * Returns a test of a position's credit code. Banks may share one code, a code may be reprogrammed (Part 2 §3.70), and a
 * device that has no option flags may use either format.
 */
async function codeTest(
  { coin, device, survey }: CheckContext,
  position: number,
): Promise<{ expected: string; fits: (code: number) => Promise<boolean> }> {
  const reportsValues = await coin.reportsValues();
  const id = (await ifPossible(() => coin.ids()))?.get(position) ?? '';
  const alike = coin.history.ids?.size ? await coin.table.alike(position) : [position];
  const hasPositions = await survey.has(Header.RequestCoinPosition);
  const isValue = (code: number): boolean =>
    coin.table.isProgrammed(id) ? hasValueCode(id, code) : reportsValues === true;
  const isPosition = async (code: number): Promise<boolean> =>
    alike.includes(code) ||
    (hasPositions && hasPosition((await device.ask(Header.RequestCoinPosition, [code])).data, position));
  return {
    expected: reportsValues ? `the value code of ${id}` : String(position),
    fits: async (code) => (reportsValues !== false && isValue(code)) || (reportsValues !== true && isPosition(code)),
  };
}

/** Feeds until a coin is credited. With no credit, the accept counter tells an empty feeder from a lost credit. */
async function expectCredit({ coin, observe }: CheckContext, position: number): Promise<void> {
  const { ending, events } = await coin.feedUntilTaken(position, () => coin.open([position]));
  if (ending === 'counted')
    observe('coins that the accept counter counted', coin.inWords(events)).toSatisfy(false, 'credits');
  if (ending !== 'credit') throw await coin.unexplainedRefusal(position, events);
}

check(
  {
    id: 'coin.counter-step',
    level: 'required',
    source: 'Part 2 §3.27, §3.43',
    rule: 'One coin is one step of the counter, and one credit with the right code and a possible path.',
    lines: ['coin'],
  },
  async (context) => {
    const { coin, profile, audit } = context;
    const { history } = coin;
    const isDeclared = ([, path]: BufferedEvent): boolean =>
      path === VALIDATION_PATH && profile.coin.validationEvent === true;
    // In a buffer that is full of one credit, only the counter would show another.
    if (new Set((await coin.poll()).events.map(String)).size === 1 && !(await coin.poll()).events.every(isBlank))
      await ifPossible(() => coin.restart());

    // The run may have shown already that no second credit trails the first.
    const isSingle = history.credits === history.credited && history.quietMs >= LONG_TRAILING_MS;
    const inserted = (): Promise<number> => coin.audited(Header.RequestInsertionCounter);

    for (const position of automaticFeeders(context, coin)) {
      const { expected, fits } = await codeTest(context, position);
      const trial = async (
        repeats = REPEATS,
      ): Promise<{ credits: BufferedEvent[]; surplus: number; isOwn: boolean }> => {
        await coin.rest();
        const before = await coin.open([position]);
        const [reports, start] = [coin.watch(), coin.changes.length];
        const coins = await inserted();
        await expectCredit(context, position);
        await coin.watchTrail((position === coin.position && !isSingle) || history.trails ? LONG_TRAILING_MS : 0);
        const events = eventsOf(reports());
        // In an empty buffer, a step too many looks like a null event.
        if (repeats > 0 && before.events.every(isBlank) && events.some(isBlank)) return trial(repeats - 1);
        const credits = events.filter((event) => event[0] !== 0 && !isDeclared(event));
        // The insertion counter may show that the feeder dropped two.
        if (repeats > 0 && credits.length > 1 && (await inserted()) - coins >= credits.length)
          return trial(repeats - 1);
        const surplus = coin.changes
          .slice(start)
          .reduce((sum, change) => sum + stepsOf(change) - newEvents(change.before, change.after).length, 0);
        return { credits, surplus, isOwn: await fits(credits[0]?.[0] ?? 0) };
      };

      const { credits, surplus, isOwn } = await confirmed(
        coin,
        trial,
        (found) => found.credits.length === 1 && found.surplus === 0 && found.isOwn,
      );

      audit('credits for one coin', credits.length).toBe(1);
      audit('steps of the counter for one event', 1 + surplus).toBe(1);
      audit(`the credit code for position ${position}`, credits[0]?.[0] ?? 0).toSatisfy(isOwn, expected);
      for (const [, path] of credits) audit('the sorter path', path).toBeWithin(0, MAX_PATH);
    }
  },
);

check(
  {
    id: 'coin.buffer-order',
    level: 'required',
    source,
    rule: 'The buffer holds the last five events, newest first, with one step of the counter for each.',
    lines: ['coin'],
  },
  (context) => expectBufferOrder(context, context.coin, () => context.coin.pressLever()),
);

check(
  {
    id: 'coin.every-credit',
    level: 'required',
    source: 'Part 2 §3.27; Part 1 §18.1',
    rule: 'Of 20 coins or more, each one that is taken is credited.',
    lines: ['coin'],
    automatic: true,
    timeoutMs: 10 * 60_000,
  },
  (context) => expectEveryCredit(context, context.coin, 20),
);
