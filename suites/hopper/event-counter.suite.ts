import {
  type CheckContext,
  type Mark,
  type Payout,
  type Reply,
  advanceCounter,
  check,
  expectNoPayout,
  given,
  inconclusive,
  isSignOfLife,
  isUndecided,
  messageOf,
  provokeRefusal,
  raiseCounter,
  sameBytes,
  showReply,
  succeeded,
} from '../kit';

const hazard = 'payout';

check(
  {
    id: 'hopper.counter-reset',
    level: 'required',
    source: 'Part 2 §3.87',
    rule: 'The event counter is 0 after a reset.',
  },
  async (context) => {
    const { hopper, rig, observe } = context;
    const obstacle = await raiseCounter(context).then(
      () => undefined,
      (error: unknown) => {
        if (!isUndecided(error)) throw error;
        return messageOf(error);
      },
    );

    await rig.restart();

    observe('the event counter', (await hopper.status()).counter).toBe(0);
    given(obstacle === undefined, `The counter was 0 before the reset too, which proves nothing. ${obstacle}`);
  },
);

function stepsOnce({ before, reply, status, hasStatus }: Payout): boolean {
  const next = before.hasStatus && hasStatus ? advanceCounter(before.status.counter) : undefined;
  return next !== undefined && status.counter === next && (reply.kind === 'ack' || sameBytes(reply.data, [next]));
}

async function expectOneStep({ hopper, audit, note }: CheckContext, coins: number): Promise<void> {
  if ((await hopper.status()).counter === 255) await hopper.clear();
  const earlier = await hopper.earlier(coins > 1 ? 'several' : 'single');

  const payout = earlier && stepsOnce(earlier) ? earlier : await hopper.tryPayout(coins, { lingers: true });

  if (payout === earlier) note('The payout was that of an earlier check.');
  const { before, reply, status, ending, asked } = payout;
  if (ending !== 'paid' && ending !== 'short') throw inconclusive(await hopper.explain(payout));
  const next = advanceCounter(before.status.counter);
  audit(`the event counter after a dispense of ${asked}`, status.counter).toBe(next);
  if (reply.kind === 'data') audit('the counter in the reply', reply).toHaveData([next]);
}

check(
  {
    id: 'hopper.counter-step',
    level: 'required',
    source: 'Part 2 §3.86, §3.87; Part 4 §2.3.2',
    rule: 'One accepted dispense is one step of the event counter, however many coins it pays.',
    hazard,
    coins: 3,
  },
  async (context) => {
    for (const coins of [2, 1]) await context.part(() => expectOneStep(context, coins));

    // Each payout is enabled first, so a counter which that zeroes would always be seen to go from 0 to 1.
    const { hopper, audit } = context;
    const counter = await raiseCounter(context);
    await hopper.sendCode(0);
    await hopper.open();
    audit('the event counter after Enable hopper', (await hopper.status()).counter).toBe(counter);
  },
);

check(
  {
    id: 'hopper.counter-on-nak',
    level: 'recommended',
    source: 'Part 4 §2.3.2',
    rule: 'A refused dispense does not step the event counter.',
    hazard,
    coins: 2,
  },
  async (context) => {
    await context.hopper.prove();

    const { before, status } = await provokeRefusal(context);

    context.observe('the event counter', status.counter).toBe(before.status.counter);
  },
);

check(
  {
    id: 'hopper.counter-damaged-command',
    level: 'required',
    source: 'Part 4 §2.3.2',
    rule: 'A damaged dispense gets no reply, steps nothing and pays nothing.',
    hazard,
    coins: 2,
  },
  async (context) => {
    const { hopper, device, audit } = context;
    const sendDamaged = async (): Promise<{ before: Mark; reply: Reply }> => {
      await hopper.prove();
      await hopper.open();
      const [before, { dispense }] = [await hopper.mark(), await hopper.kind()];
      const data = await hopper.dataOf(await hopper.order(await hopper.amountOf(1)));
      return {
        before,
        reply: await device.inject(device.damagedFrame(dispense, data), { waitMs: 4 * device.promptMs }),
      };
    };

    // The guard holds back a key that would spell another command if read out of step. A restart brings a new key.
    const { before, reply } = await sendDamaged().catch((error: unknown) => {
      if (!isUndecided(error) || error.verdict !== 'skipped') throw error;
      return hopper.clear().then(sendDamaged);
    });

    const course = await hopper.watch(before);
    // A stray byte is not a reply.
    audit('a damaged dispense', reply).toSatisfy(!isSignOfLife(reply), 'no reply');
    expectNoPayout(context, course);
    audit('the event counter', course.status.counter).toBe(before.status.counter);
  },
);

check(
  {
    id: 'hopper.counter-kept',
    level: 'recommended',
    source: 'Part 2 §3.87',
    rule: 'An emergency stop while idle does not zero the event counter.',
    hazard,
    coins: 1,
  },
  async (context) => {
    const { hopper, observe } = context;
    const counter = await raiseCounter(context);

    const reply = await hopper.stop();

    given(succeeded(reply), `Emergency stop was not taken (${showReply(reply)}); see hopper.command-set.`);
    observe('the event counter', (await hopper.status()).counter).toBe(counter);
  },
);
