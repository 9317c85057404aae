import { type Acceptor, type CheckContext, given, ifPossible, positionsOf, range } from '../../src/check';
import { masterAfter, requireRefusal } from './inhibits';
import { expectRefused, feedInhibited } from './trials';

interface Inhibit {
  readonly bar: 'mask' | 'master';
  readonly name: string;
  /** Sets it on an open device. Returns a test of whether it is still on, if it reads back. */
  readonly set: () => Promise<(() => Promise<boolean>) | undefined>;
  /** What must leave it on, by its name. */
  readonly upsets: Readonly<Record<string, () => Promise<unknown>>>;
}

async function expectKept(
  context: CheckContext,
  acceptor: Acceptor,
  { bar, name, set, upsets }: Inhibit,
): Promise<void> {
  const { kind } = acceptor;
  for (const [after, upset] of Object.entries(upsets)) {
    await acceptor.open();
    const isOn = await set();
    if (isOn) {
      await upset();
      context.audit(`${name} after ${after}`, (await isOn()) ? 'as it was set' : 'lifted').toBe('as it was set');
      continue;
    }
    given(
      acceptor.canFeed,
      `It cannot read ${name} back; see ${kind}.${bar === 'mask' ? 'inhibit-mask' : 'master-inhibit'}.`,
    );
    await acceptor.open();
    await expectRefused(
      context,
      acceptor,
      {
        what: `a ${kind} under ${name}, after ${after}`,
        bar,
        trial: () =>
          set()
            .then(upset)
            .then(() => feedInhibited(acceptor)),
      },
      () => requireRefusal(context, acceptor, bar),
    );
  }
}

/** Each inhibit is the host's to lift. `gapMs` with no poll trips the watchdog. */
export async function expectInhibitsKept(context: CheckContext, acceptor: Acceptor, gapMs: number): Promise<void> {
  const { time, part } = context;
  const barred = await acceptor.table.alike(acceptor.canFeed ? acceptor.position : 1);
  const others = range(1, 8 * (await acceptor.table.maskBytes())).filter((position) => !barred.includes(position));
  const enabled = async (): Promise<number[]> => positionsOf(await acceptor.mask());
  const gap = async (): Promise<void> => {
    await acceptor.poll();
    await time.waitUntil(acceptor.polledAt.hi + gapMs);
    await acceptor.poll();
    await acceptor.poll();
  };

  await part(() =>
    expectKept(context, acceptor, {
      bar: 'master',
      name: 'the master inhibit',
      async set() {
        if ((await ifPossible(() => masterAfter(context, acceptor, 0))) !== 'inhibited') return undefined;
        return async () => (await acceptor.master()) === 'inhibited';
      },
      upsets: {
        'a write to the mask': () => acceptor.enable([]).then(() => acceptor.enable()),
        'a gap in the polls': gap,
      },
    }),
  );
  await expectKept(context, acceptor, {
    bar: 'mask',
    name: 'the inhibit mask',
    async set() {
      const all = await ifPossible(() => acceptor.enable().then(enabled));
      await acceptor.enable(others);
      const off = all && (await enabled().then((on) => all.filter((position) => !on.includes(position))));
      return off?.length ? async () => !(await enabled()).some((position) => off.includes(position)) : undefined;
    },
    upsets: {
      'the master inhibit was set and lifted': () =>
        ifPossible(() => acceptor.setMaster('inhibited')).then(() => acceptor.lift()),
      'a gap in the polls': () => gap().then(() => acceptor.lift()),
    },
  });
}
