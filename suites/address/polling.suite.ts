import {
  BROADCAST,
  type CheckContext,
  DEAF_MS,
  HOST,
  Header,
  OVERHEAD,
  type Reply,
  TOLERANCE_NOTE,
  around,
  check,
  given,
  hex,
  inconclusive,
  isSignOfLife,
  measureRepeatedly,
  notApplicable,
} from '../kit';

const headers = [Header.AddressPoll];
const DEAF = around(DEAF_MS);
/** One answer to Address clash in five comes too late to be followed by a poll. */
const DRAWS = 8;
const NO_CLASH = 'The device has no header 252 (Address clash).';

interface Deafness {
  /** The poll within the deaf period got a reply, at once or after the period. */
  readonly heardEarly: boolean;
  readonly late: Reply;
}

/** Sends an address command, one poll well into the deaf period and one after it. */
async function tryDeafness({ device, time }: CheckContext, header: number, to: number): Promise<Deafness> {
  for (let draw = 0; ; draw++) {
    // If the device's answer met the early poll, another moment will miss it.
    const quietMs = Math.max(0.55 * DEAF_MS, 0.7 * DEAF_MS - 3 * device.latencyMs) - 20 * (draw % 3);
    const answer = await time.spend('rule', () => device.once(header, [], { to, waitMs: quietMs, listenOn: true }));
    const early = await time.spend('rule', () => device.ping({ waitMs: device.promptMs, mayLoseEcho: true }));
    const rest = await device.listen(answer.requestEnd.hi + DEAF.max - time.now());
    const late = await device.ping();
    await device.comesBack();

    const heardEarly = isSignOfLife(early) || (rest.length >= OVERHEAD && rest.includes(HOST));
    const isInTime = !early.echoLost && early.requestEnd.hi - answer.requestEnd.lo < DEAF.min;
    // A device that listens again once it has answered shows that only to a poll that follows its answer.
    const mayDrawBetter = header === Header.AddressClash && answer.heard === 0 && !heardEarly;
    if (draw < DRAWS - 1 && (!isInTime || mayDrawBetter)) continue;
    given(isInTime, 'The adaptor or the host was too slow to send a poll within the deaf period.');
    return { heardEarly, late };
  }
}

async function expectDeafAfter(context: CheckContext, header: number, to: number): Promise<void> {
  const { device, audit, note } = context;

  const { heardEarly, late } = await device.confirm(
    () => tryDeafness(context, header, to),
    (found) => !found.heardEarly && isSignOfLife(found.late),
  );

  note(TOLERANCE_NOTE);
  audit(`a poll before ${DEAF.min} ms is answered`, heardEarly).toBe(false);
  audit(`a poll after ${DEAF.max} ms`, late).toSatisfy(isSignOfLife(late), 'a reply');
}

check(
  {
    id: 'address.poll',
    level: 'required',
    source: 'Part 1 §20.2.1',
    rule: 'Address poll is answered with one bare byte: the address.',
    headers,
  },
  async ({ device, survey, observe }) => {
    const expected = hex([device.address]);

    const found = await device.confirm(
      async () => hex((await survey.ownAnswer()).bytes),
      (bytes) => bytes === expected,
    );

    observe('the answer, in hex', found || 'nothing').toBe(expected);
  },
);

check(
  {
    id: 'address.poll-delay',
    level: 'recommended',
    source: 'Part 1 §20.2.1',
    rule: 'The answer to Address poll comes after 4 ms times the address, ±1.5 ms.',
    headers,
  },
  (context) => {
    const { device, survey } = context;
    const due = 4 * device.address;
    // If one answer is not enough, those that earlier checks got are as good as new ones.
    const earlier = [...survey.answersSoFar];
    return measureRepeatedly(context, 'delay', { min: due - 1.5, max: due + 1.5 }, async (index) => {
      const reply = (index > 0 ? earlier.pop() : undefined) ?? (await survey.ownAnswer()).reply;
      given(reply.bytes.includes(device.address), 'The address did not come; see address.poll.');
      return reply.delay(reply.frame ? 0 : reply.bytes.indexOf(device.address));
    });
  },
);

check(
  {
    id: 'address.poll-deaf',
    level: 'recommended',
    source: 'Part 1 §20.2.1',
    rule: 'After Address poll the device ignores the bus for 1200 ms, and then listens again.',
    headers,
  },
  async (context) => {
    given(await context.survey.answersAddressPoll(), 'Address poll is not answered; see address.poll.');
    await expectDeafAfter(context, Header.AddressPoll, BROADCAST);
  },
);

check(
  {
    id: 'address.clash',
    level: 'required',
    source: 'Part 1 §20.2.2',
    rule: 'Address clash is answered within 1.5 s with one bare byte: the address.',
    headers: [Header.AddressClash],
  },
  async ({ device, survey, profile, observe }) => {
    const expected = hex([device.address]);

    const found = await device.confirm(
      async () => hex(await survey.addressClash()),
      (bytes) => bytes === expected,
    );

    if (!found && !profile.headers) throw notApplicable(NO_CLASH);
    observe('the answer, in hex', found || 'nothing').toBe(expected);
  },
);

check(
  {
    id: 'address.clash-deaf',
    level: 'recommended',
    source: 'Part 1 §20.2.2',
    rule: 'After Address clash the device ignores the bus for 1200 ms, and then listens again.',
    headers: [Header.AddressClash],
  },
  async (context) => {
    const { device, survey, profile } = context;
    if (!(await survey.answersAddressClash()))
      throw profile.headers
        ? inconclusive('Address clash is not answered; see address.clash.')
        : notApplicable(NO_CLASH);
    await expectDeafAfter(context, Header.AddressClash, device.address);
  },
);
