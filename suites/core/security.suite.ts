import {
  type Bytes,
  type CheckContext,
  Flag,
  type Hazard,
  Header,
  NO_PIN,
  type Profile,
  type Reply,
  TEST_PINS,
  check,
  declared,
  given,
  ifPossible,
  measureRepeatedly,
  sameBytes,
  showReply,
  succeeded,
} from '../kit';

const hazard = ({ pin }: Profile): Hazard => (pin.change === 'clearable' ? 'memory' : 'irreversible');
const otherThan = (pin: Bytes | undefined): Bytes =>
  pin && sameBytes(pin, TEST_PINS[1]) ? TEST_PINS[0] : TEST_PINS[1];

async function enterWrongPin({ device, reconfigure }: CheckContext): Promise<Reply> {
  const reply = await device.ask(Header.EnterPINNumber, otherThan(reconfigure.pins.current));
  await device.unlock();
  return reply;
}

const leastAmount = ({ hopper, profile }: CheckContext): Promise<number> =>
  hopper.amountOf(profile.hopper.zeroCoins === 'counted' ? 0 : 1);

/** Tries a command that the PIN protects. `pin` is the device's own, so that setting it again changes nothing. */
async function access(context: CheckContext, pin: Bytes): Promise<'open' | 'locked'> {
  const { device, hopper, profile } = context;
  const protects = declared(profile.pin.protects);
  let reply: Reply;
  if (protects === 'dispense') {
    ({ reply } = await hopper.attempt(await leastAmount(context)));
  } else {
    reply = await (protects === 'all'
      ? device.ask(Header.RequestEquipmentCategoryId, [], { waitMs: 4 * device.promptMs })
      : device.ask(Header.EnterNewPINNumber, pin));
  }
  given(await device.isAlive(), 'The device no longer answers, so its silence proves nothing.');
  return succeeded(reply) ? 'open' : 'locked';
}

/** Resets the device, enters `entered` if that is given, and tries a protected command. Leaves the device unlocked. */
async function accessAfterReset(context: CheckContext, pin: Bytes, entered?: Bytes): Promise<'open' | 'locked'> {
  const { device, reconfigure } = context;
  reconfigure.pins.use(undefined);
  try {
    await device.reset();
    if (entered) await device.ask(Header.EnterPINNumber, entered);
    return await access(context, pin);
  } finally {
    reconfigure.pins.use(pin);
    await device.unlock();
  }
}

/** `whenSet` runs before the new PIN is entered. */
async function setPin(
  { device, reconfigure }: CheckContext,
  pin: Bytes,
  whenSet?: () => Promise<void>,
): Promise<Reply> {
  await device.ask(Header.EnterPINNumber, reconfigure.pins.current ?? NO_PIN);
  const reply = await reconfigure.pins.change(pin);
  if (succeeded(reply)) {
    reconfigure.pins.use(pin);
    await whenSet?.();
  }
  await device.unlock();
  return reply;
}

const canCycle = ({ rig }: CheckContext): boolean => rig.has('powerCut') && rig.driverOf('powerCut') !== 'operator';

/** Whether the device refuses what its PIN guards, after a restart with nothing entered. */
async function isLocked(context: CheckContext): Promise<boolean> {
  const { device, hopper, rig, profile, reconfigure } = context;
  const { pins } = reconfigure;
  const before = pins.current;
  if (profile.class === 'hopper' && (await ifPossible(() => hopper.flag(Flag.PinEnabled))) === 'set') return true;
  pins.use(undefined);
  try {
    // Firmware that remembers through a reset that its PIN was entered would pass for having none.
    if (canCycle(context)) await rig.cyclePower();
    await device.reset();
    if (profile.pin.protects === 'pin-change') {
      // Zeros are the factory's PIN, and are still to be entered.
      if ((await device.ask(Header.EnterPINNumber, NO_PIN)).kind === 'nak') return true;
      if (profile.pin.change !== 'clearable') return false;
    }
    // One refusal may be a lost frame.
    return (await access(context, NO_PIN)) === 'locked' && (await access(context, NO_PIN)) === 'locked';
  } finally {
    pins.use(before);
    await device.unlock();
  }
}

/** Finds out whether the device came with a PIN. One that is given, as in CI, may be meant for another device. */
async function learnOwnersPin(context: CheckContext): Promise<void> {
  const { hopper, profile } = context;
  const { pins } = context.reconfigure;
  const { given: own, isSet } = pins.owners;
  if (isSet !== undefined) return;
  // A dispense in a form that the hopper does not take would pass for a locked one.
  if (profile.pin.protects === 'dispense' && (await hopper.forms()).length > 1)
    await hopper.offer(await leastAmount(context));
  pins.willRestate();
  if (!(await isLocked(context))) {
    pins.owners.isSet = false;
    return pins.use(undefined);
  }
  const orCipher =
    profile.pin.protects === 'dispense' ? ' If it has none, check --cipher, and see hopper.dispense-formats.' : '';
  given(own, `The device has a PIN. Give it in CCTALK_PIN or CCTALK_PIN_FILE.${orCipher}`);
  given(
    (await accessAfterReset(context, own, own)) === 'open',
    `The device has a PIN, and not the one that was given. Check CCTALK_PIN.${orCipher}`,
  );
  pins.owners.isSet = true;
}

/** Makes sure that the device has a PIN that we know, and returns it. */
async function ensurePin(context: CheckContext, whenSet?: () => Promise<void>): Promise<Bytes> {
  const { pins } = context.reconfigure;
  await learnOwnersPin(context);
  if (context.profile.pin.change !== 'clearable' && pins.owners.isSet && pins.owners.given) return pins.owners.given;
  const reply = await setPin(context, TEST_PINS[0], whenSet);
  given(succeeded(reply), `No PIN could be set (${showReply(reply)}).`);
  return TEST_PINS[0];
}

check(
  {
    id: 'core.pin-wrong-acked',
    level: 'recommended',
    source: 'Part 2 §3.38',
    rule: 'A wrong PIN is acknowledged like a right one.',
    headers: [Header.EnterPINNumber],
  },
  async (context) => {
    context.observe('a wrong PIN', await enterWrongPin(context)).toBeAck();
  },
);

check(
  {
    id: 'core.pin-wrong-delay',
    level: 'declared',
    source: 'SCH2 manual Appendix B; HopperOne manual §2.2.1',
    rule: 'The answer to a wrong PIN is delayed, to slow down guessing.',
    headers: [Header.EnterPINNumber],
    declares: ['pin.wrongDelayMs'],
  },
  (context) =>
    measureRepeatedly(context, 'delay', { min: declared(context.profile.pin.wrongDelayMs) }, async () => {
      const reply = await enterWrongPin(context);
      given(reply.frame, 'A wrong PIN gets no answer; see core.pin-wrong-acked.');
      return reply.delay();
    }),
);

check(
  {
    id: 'core.pin-locks',
    level: 'declared',
    source: 'X6 manual §5.27; SCH2 manual §10.1',
    rule: 'With a PIN set, protected commands are refused after each reset until it is entered.',
    headers: [Header.EnterNewPINNumber],
    declares: ['pin.protects'],
    hazard,
  },
  async (context) => {
    const { profile, reconfigure, observe, audit, leftChanged } = context;
    const pin = await ensurePin(context, async () => {
      if (profile.pin.locksAtOnce)
        audit('as soon as the PIN is set', await access(context, TEST_PINS[0])).toBe('locked');
    });

    observe('after a reset and the right PIN', await accessAfterReset(context, pin, pin)).toBe('open');
    const withNone = await accessAfterReset(context, pin);
    const { isSet } = reconfigure.pins.owners;
    if (withNone === 'open' && !isSet && !canCycle(context) && profile.pin.change === 'clearable')
      leftChanged(
        'the PIN, which is now none: a reset does not lock the device, so one that it had may not have shown',
      );
    observe('after a reset and no PIN', withNone).toBe('locked');
    observe('after a reset and a wrong PIN', await accessAfterReset(context, pin, pin.with(3, (pin[3] ?? 0) ^ 1))).toBe(
      'locked',
    );
  },
);

check(
  {
    id: 'core.pin-change',
    level: 'declared',
    source: 'HopperOne manual §2.2.0; SCH2 manual §16.1, header 219',
    rule: 'The PIN can be changed and cleared, or can be set only once, as declared.',
    headers: [Header.EnterNewPINNumber],
    declares: ['pin.change', 'pin.protects'],
    hazard,
  },
  async (context) => {
    const { profile, reconfigure, observe, leftChanged } = context;
    const first = await ensurePin(context);
    const second = otherThan(first);
    given((await accessAfterReset(context, first)) === 'locked', 'The PIN locks nothing; see core.pin-locks.');

    if (profile.pin.change === 'write-once') {
      await reconfigure.pins.change(second);
      const withFirst = await accessAfterReset(context, first, first);
      if (withFirst === 'locked') {
        // The PIN has changed after all, so it can be changed back.
        reconfigure.pins.use(second);
        await setPin(context, first);
        if ((await accessAfterReset(context, first, first)) === 'locked')
          leftChanged('the PIN, which may be one of the test PINs of cctalk-hil');
      }
      return observe('the first PIN, after an attempt to set another', withFirst).toBe('open');
    }

    observe('a change of PIN', await setPin(context, second)).toBeAck();
    const withOld = await accessAfterReset(context, second, first);
    if (withOld === 'open') reconfigure.pins.use(first);
    observe('the old PIN, after a change', withOld).toBe('locked');
    observe('the new PIN', await accessAfterReset(context, second, second)).toBe('open');
    observe('clearing the PIN', await setPin(context, NO_PIN)).toBeAck();
    // Where the PIN guards only its own change, zeros are the factory's PIN, and are still to be entered.
    observe(
      'once it is cleared',
      await accessAfterReset(context, NO_PIN, profile.pin.protects === 'pin-change' ? NO_PIN : undefined),
    ).toBe('open');
  },
);
