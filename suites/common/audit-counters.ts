import {
  type Acceptor,
  BillMode,
  type Bytes,
  type CheckContext,
  Header,
  LONG_TRAILING_MS,
  type Passage,
  Route,
  TRAILING_MS,
  given,
  ifPossible,
  isOutcome,
  toNumber,
} from '../../src/check';

/** Some counters are brought up to date only now and then, so one that seems wrong is watched over this many. */
const LONG_TALLY = 5;

/** One counter, and by how much each coin or note of a tally should raise it. */
interface Tallied {
  readonly name: string;
  readonly header: number;
  readonly data?: Bytes;
  readonly rise: 0 | 1;
  /** The specification leaves room for another reading. */
  readonly isAdvice?: boolean;
}

export const countOf = async (acceptor: Acceptor, header: number, data?: Bytes): Promise<number> =>
  toNumber((await acceptor.read(header, data)).slice(0, 3));

/** Feeds one coin or note, and sees it into the cash box if it is taken. */
async function passOne({ bill }: CheckContext, acceptor: Acceptor, isEnabled: boolean): Promise<Passage> {
  const passage = await acceptor.feed(acceptor.position, isEnabled ? 'taken' : 'refused');
  if (passage.ending === 'held' && isEnabled) await bill.routeOut(Route.Stack);
  await acceptor.empty();
  return passage;
}

/** Holds counters to money that is enabled or inhibited. Only a passage in which all went as meant is counted. */
async function expectTally(
  context: CheckContext,
  acceptor: Acceptor,
  isEnabled: boolean,
  wanted: readonly Tallied[],
): Promise<void> {
  const { survey, audit, advise } = context;
  const present = await survey.answered(wanted.map(({ header }) => header));
  const counters = wanted.filter(({ header }) => present.includes(header));
  const read = async (): Promise<number[]> => {
    const counts: number[] = [];
    for (const { header, data } of counters) counts.push(await countOf(acceptor, header, data));
    return counts;
  };
  let rises = counters.map(() => 0);
  let passed = 0;
  const isExact = (): boolean => counters.every(({ rise }, i) => rises[i] === rise * passed);

  await acceptor.openProven();
  for (let fed = 0; passed === 0 || (passed < LONG_TALLY && !isExact()); fed++) {
    const owner = !isEnabled
      ? `${acceptor.kind}.inhibit-rejects`
      : acceptor.kind === 'coin'
        ? 'coin.counter-step'
        : 'bill.escrow-stack';
    given(
      fed < (passed + 2) * LONG_TALLY,
      `Too little of what was fed ended as it should. Check the feeder, and see ${owner}.`,
    );
    await acceptor.open(isEnabled ? undefined : []);
    if (!isEnabled && fed > 0) await acceptor.pollFor(Math.min(acceptor.windowMs, TRAILING_MS));
    const reports = acceptor.watch();
    const before = await read();
    const { ending } = await passOne(context, acceptor, isEnabled);
    const after = await read();
    await acceptor.poll();

    const outcomes = reports().filter((report) => isOutcome(report) && !['held', 'returned'].includes(report.meaning));
    const isMeant = isEnabled
      ? outcomes.length > 0 && outcomes.every(({ meaning }) => meaning === 'credit')
      : ['unseen', 'counted', 'inhibited', 'rejected'].includes(ending);
    if (!isMeant || outcomes.length > 1) continue;
    rises = rises.map((sum, i) => sum + (after[i] ?? 0) - (before[i] ?? 0));
    passed++;
  }

  for (const [i, { name, rise, isAdvice }] of counters.entries()) {
    const what = `the rise in ${name}, for ${passed} ${isEnabled ? 'accepted' : 'inhibited'}`;
    const [least, most] = rise === 0 ? [0, 0] : [1, 2 * passed - 1];
    (isAdvice ? advise : audit)(what, rises[i] ?? 0).toSatisfy(
      (rises[i] ?? 0) >= least && (rises[i] ?? 0) <= most,
      String(rise * passed),
    );
  }
}

/** Holds the counters of Part 2 §3.30, §3.31, §3.60, §3.61 and §3.102 to money that is accepted, and inhibited. */
export async function expectCounters(
  context: CheckContext,
  acceptor: Acceptor,
  { countsInhibited = false, forInhibited = [] as readonly Tallied[] } = {},
): Promise<void> {
  await acceptor.open();
  const [[type] = [acceptor.position]] = acceptor.takings((await acceptor.feedAccepted()).events);
  const inserted = { name: 'the insertion counter', header: Header.RequestInsertionCounter };
  const accepted = { name: 'the accept counter', header: Header.RequestAcceptCounter };
  const rejected = { name: 'the reject counter', header: Header.RequestRejectCounter };
  const frauds = { name: 'the fraud counter', header: Header.RequestFraudCounter };
  const ofType = {
    name: `the accept counter of type ${type}`,
    header: Header.RequestIndividualAcceptCounter,
    data: [type],
  };

  await expectTally(context, acceptor, true, [
    { ...inserted, rise: 1 },
    { ...accepted, rise: 1 },
    { ...ofType, rise: 1 },
    { ...rejected, rise: 0 },
    { ...frauds, rise: 0 },
  ]);
  await expectTally(context, acceptor, false, [
    { ...inserted, rise: 1, isAdvice: !countsInhibited },
    { ...accepted, rise: 0 },
    { ...ofType, rise: 0 },
    { ...rejected, rise: 1, isAdvice: !countsInhibited },
    { ...frauds, rise: 0, isAdvice: true },
    ...forInhibited,
  ]);
}

/**
 * The credits of the whole run count towards `least`. If any money in it may have been taken with no credit, three
 * times as much is fed, to a device that is known to be open.
 */
export async function expectEveryCredit(context: CheckContext, acceptor: Acceptor, least: number): Promise<void> {
  const { bill, survey, observe } = context;
  const { history, kind } = acceptor;
  // Money that gave no event has not been taken if the accept counter says so, or if it never came to escrow.
  const hasEscrow = kind === 'bill' && (((await ifPossible(() => bill.mode())) ?? 0) & BillMode.Escrow) !== 0;
  const isBlind = !hasEscrow && !(await survey.has(Header.RequestAcceptCounter));
  const isSuspect = (): boolean => history.vanished.some((ending) => isBlind || ending !== 'unseen');
  const isShort = (fed: number): boolean => fed < 3 * least && (isSuspect() || history.credits < least);
  if (isShort(0)) await acceptor.openProven();
  let [lost, unseen] = [0, 0];

  for (let fed = 0; isShort(fed) && (lost < 2 || history.credits === 0); fed++) {
    const start = history.vanished.length;
    // It may not be ready straight after a credit.
    if (start > 0) await acceptor.pollFor(kind === 'coin' ? TRAILING_MS : LONG_TRAILING_MS);
    const { ending } = await acceptor.feedAccepted();
    const reports = acceptor.watch();
    if (ending === 'held') await bill.routeOut(Route.Stack, 0);
    await acceptor.empty();
    const vanished = history.vanished.slice(start);
    lost += vanished.filter((one) => one === 'counted' || (one === 'held' && !reports().some(isOutcome))).length;
    if (isBlind && start > 0) unseen += vanished.filter((one) => one === 'unseen').length;
    given(history.credits > 0 || fed < 2, 'No note is credited; see bill.escrow-stack.');
  }

  const things = kind === 'coin' ? 'coins' : 'notes';
  given(
    lost !== 1,
    `One of the ${things} seems to have been taken with no credit, and no other was. Count the cash box.`,
  );
  observe(`${things} that were taken with no credit, beside ${history.credits} credited`, lost).toBe(0);
  given(
    unseen < 2,
    `${unseen} ${things} gave no event, and there is no accept counter to say whether they were taken. Count the cash box, and check the feeder.`,
  );
}
