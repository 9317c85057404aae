import {
  BARRING_FLAGS,
  type CheckContext,
  ENABLE_CODE,
  Flag,
  Header,
  check,
  expectFlag,
  expectNak,
  expectNoPayout,
  flagLabel,
  given,
  hasFlag,
  hasPaid,
  isDisputed,
  isUndecided,
  tryDispense,
} from '../kit';

const hazard = 'payout';

const DISABLED = Flag.PayoutDisabled;
/** A refused dispense that was queued all the same need not fall as soon as a proper one. */
const AFTER_NAK_MS = 2000;
const NEAR_MISSES = [1, 2, 4, 8, 16, 32, 64, 128].map((bit) => ENABLE_CODE ^ bit);

/** Shows by a dispense that a hopper which should be disabled is so. A flag is only a claim. */
async function expectDisabled(context: CheckContext): Promise<void> {
  const refusal = await tryDispense(context);
  if (hasPaid(refusal)) {
    await context.hopper.sendCode(0);
    given(!hasPaid(await tryDispense(context)), 'The hopper pays though it is disabled; see hopper.nak-when-disabled.');
  }
  expectNoPayout(context, refusal);
}

/** Gives the reason why no dispense can be tried, or nothing once one has been taken. */
async function whyUnproved({ hopper }: CheckContext): Promise<string | undefined> {
  try {
    await hopper.prove();
    return undefined;
  } catch (error) {
    if (!isUndecided(error)) throw error;
    return error.message;
  }
}

check(
  {
    id: 'hopper.disabled-at-reset',
    level: 'required',
    source: 'Part 2 §3.90',
    rule: 'A hopper is disabled after a reset, and its flag says so.',
  },
  async (context) => {
    const { hopper, rig, note, part } = context;
    const unproved = await whyUnproved(context);
    await hopper.open();
    const registers = await hopper.registers();
    if (unproved !== undefined) {
      note(`Only the flag was judged. ${unproved}`);
      given(!hasFlag(registers, DISABLED), `${flagLabel(DISABLED)} stays set; see hopper.enable-code.`);
    }

    await rig.restart();

    if (unproved !== undefined || registers.length > 0)
      await part(() => expectFlag(context, DISABLED, 'set', 'after a reset'));
    if (unproved === undefined) await expectDisabled(context);
  },
);

check(
  {
    id: 'hopper.enable-code',
    level: 'required',
    source: 'Part 2 §3.89',
    rule: 'Only the code 165 enables a hopper, and any other disables it.',
  },
  async (context) => {
    const { hopper } = context;
    const hasFlags = (await hopper.registers()).length > 0;
    await (hasFlags ? hopper.open() : hopper.prove());

    for (const code of [0, 1, 0x5a, 255, ...NEAR_MISSES]) {
      await hopper.enable();
      const wasOpen = !hasFlags || (await expectFlag(context, DISABLED, 'clear', `after code ${ENABLE_CODE}`));
      await hopper.enable(code);
      if (!hasFlags) await expectDisabled(context);
      else if (!(await expectFlag(context, DISABLED, 'set', `after code ${code}`)) || !wasOpen) return;
    }
  },
);

check(
  {
    id: 'hopper.nak-when-disabled',
    level: 'required',
    source: 'Part 2 §3.86, §3.89; SCH2 manual §16.1',
    rule: 'A disabled hopper refuses to dispense.',
    hazard,
    coins: 2,
  },
  async (context) => {
    const { hopper, part } = context;
    // A refusal means nothing from a hopper that never pays. A coin from a disabled one is a failure all the same.
    const pays = await part(() => hopper.prove().then(() => true));

    await hopper.disable();

    if (pays) await expectNak(context, 'a dispense', undefined, AFTER_NAK_MS);
    else expectNoPayout(context, await tryDispense(context));
  },
);

check(
  {
    id: 'hopper.flags-at-reset',
    level: 'required',
    source: 'Part 2 §3.90.1',
    rule: 'After a reset, a hopper that is able to pay shows no flag that bars payouts.',
  },
  async ({ hopper, device, rig, observe }) => {
    const shownAfterReset = async (): Promise<string> => {
      await rig.restart();
      const registers = await device.read(Header.TestHopper);
      const barring = BARRING_FLAGS.filter((flag) => hasFlag(registers, flag) && !isDisputed(flag, registers));
      return barring.map((flag) => flagLabel(flag)).join(', ') || 'none';
    };
    await device.read(Header.TestHopper);

    let shown = await shownAfterReset();

    if (shown !== 'none') {
      // A lasting fault rightly keeps its flag, but then no coin comes.
      const asked = await hopper.amountOf(1);
      await hopper.offer(asked);
      shown = await shownAfterReset();
      const pays = shown === 'none' || (await hopper.attempt(asked, { asItIs: true })).ending === 'paid';
      given(pays, `A reset leaves ${shown} set, and the hopper does not pay. Have it serviced.`);
    }
    observe('flags that bar payouts', shown).toBe('none');
  },
);
