import {
  AddressMode,
  BROADCAST,
  CLASSES,
  type CheckContext,
  HOST,
  Header,
  PATIENT_MS,
  type Reply,
  addressAfterReset,
  addressOnceUp,
  byteAt,
  check,
  declared,
  given,
  notApplicable,
  showReply,
} from '../kit';

/** A device may answer on at its old address for so long. */
const SWITCH_MS = 100;
const headers = [Header.AddressChange];

/** Asks for a new address, or a random one, and follows the device to wherever it went. */
async function move(
  { device, reconfigure, profile, time }: CheckContext,
  to?: number,
): Promise<{ reply: Reply; from: number; at: number }> {
  const from = device.address;
  const reply = await reconfigure.changeAddress(to);
  const likely =
    to !== undefined && to > HOST ? [to, from] : [from, ...(to === undefined ? [] : [CLASSES[profile.class].address])];
  // A device may hear nothing while it stores its address.
  const anywhere = to === undefined || to <= HOST ? [BROADCAST] : [];
  await time.pause(SWITCH_MS);
  await time.until(PATIENT_MS, async () => {
    for (const address of [...anywhere, ...likely])
      if ((await device.ping({ to: address, waitMs: device.promptMs })).frame) return true;
    return false;
  });
  const at = (await reconfigure.locate(likely)) ?? (await reconfigure.find());
  given(at !== undefined, `The device was not found again after the change (${showReply(reply)}).`);
  // With no list of headers, this is the only way to learn that the command is not there.
  if (!profile.headers && at === from && !['ack', 'garbled'].includes(reply.kind))
    throw notApplicable('The device does not take a change of address.');
  return { reply, from, at };
}

async function moveAway(context: CheckContext): Promise<number> {
  const to = await context.survey.freeAddress();
  given((await move(context, to)).at === to, 'The address could not be changed; see address.change.');
  return to;
}

function expectAckFrom({ device, audit, note }: CheckContext, reply: Reply, from: number): void {
  if (device.checksum === 'crc16')
    note('Under CRC-16 a reply has no source address, so that of the ACK is not judged.');
  audit('the command', reply).toSatisfy(
    reply.kind === 'ack' && (reply.frame?.source ?? from) === from,
    `an ACK from address ${from}`,
  );
}

check(
  {
    id: 'address.change',
    level: 'required',
    source: 'Part 1 §20.2.3',
    rule: 'Address change is acknowledged from the old address, and then only the new one answers.',
    headers,
    hazard: 'memory',
  },
  async (context) => {
    const { survey, observe } = context;
    const to = await survey.freeAddress();

    const { reply, from, at } = await move(context, to);

    expectAckFrom(context, reply, from);
    observe('the address', at).toBe(to);
    observe('the old address still answers', await survey.isOccupied(from)).toBe(false);
  },
);

check(
  {
    id: 'address.change-reserved',
    level: 'declared',
    source: 'X6 manual §5.4; HopperOne manual §2.3.3',
    rule: 'A change to address 0 or 1 is handled as declared.',
    headers,
    declares: ['addressing.reserved'],
    hazard: 'memory',
    alone: true,
  },
  async (context) => {
    const { profile, observe } = context;
    const isIgnored = declared(profile.addressing.reserved) === 'ignored';

    for (const reserved of [HOST, BROADCAST]) {
      const away = await moveAway(context);
      const { reply, at } = await move(context, reserved);

      observe(`the address after a change to ${reserved}`, at).toBe(isIgnored ? away : CLASSES[profile.class].address);
      if (isIgnored) observe(`a change to ${reserved}`, reply).toBeSilence();
    }
  },
);

check(
  {
    id: 'address.random',
    level: 'required',
    source: 'Part 1 §20.2.4',
    rule: 'Address random gives an address that is neither 0 nor 1, at which the device is found again.',
    headers: [Header.AddressRandom],
    hazard: 'memory',
    alone: true,
  },
  async (context) => {
    const { observe } = context;
    let moved = false;

    // By chance, one draw may give the address that the device has.
    for (let draw = 0; draw < 3 && !moved; draw++) {
      const { reply, from, at } = await move(context);
      expectAckFrom(context, reply, from);
      observe('the new address', at).toBeWithin(2, 255);
      moved = at !== from;
    }

    observe('the address changed', moved).toBe(true);
  },
);

check(
  {
    id: 'address.persistence',
    level: 'declared',
    source: 'Part 2 §3.84; SCH2 manual §9.4',
    rule: 'A changed address survives a reset exactly if that is declared, and the address mode agrees.',
    headers,
    declares: ['addressing.change'],
    hazard: 'memory',
  },
  async (context) => {
    const { device, survey, profile, observe } = context;
    const isPersistent = declared(profile.addressing.change) === 'persistent';
    const home = device.address;
    const away = await moveAway(context);

    observe('the address after a reset', await addressAfterReset(context, [away, home])).toBe(
      isPersistent ? away : home,
    );

    if (!(await survey.has(Header.RequestAddressMode))) return;
    const mode = byteAt(await device.read(Header.RequestAddressMode), 0);
    const announced =
      mode & AddressMode.PersistentChange ? 'persistent' : mode & AddressMode.VolatileChange ? 'volatile' : 'neither';
    observe('the address mode', announced).toBe(isPersistent ? 'persistent' : 'volatile');
  },
);

check(
  {
    id: 'address.mode',
    level: 'recommended',
    source: 'Part 2 §3.84',
    rule: 'A changed address is kept through a restart, or lost with the power, as the address mode says.',
    headers: [Header.RequestAddressMode, Header.AddressChange],
    hazard: 'memory',
  },
  async (context) => {
    const { device, rig, profile, observe } = context;
    if (profile.addressing.change)
      throw notApplicable('The profile declares how a change lasts; see address.persistence.');
    const mode = byteAt(await device.read(Header.RequestAddressMode), 0);
    const isKept = (mode & AddressMode.PersistentChange) !== 0;
    if (isKept === ((mode & AddressMode.VolatileChange) !== 0))
      throw notApplicable('The address mode announces both kinds of change, or neither.');
    const home = device.address;
    const away = await moveAway(context);

    let address = await addressAfterReset(context, [away, home]);
    // A reset need not clear RAM.
    if (!isKept && address === away) {
      await rig.cutPower();
      await rig.release('powerCut');
      address = await addressOnceUp(context, 'power', [away, home]);
    }

    observe(`the address after a restart, in a ${isKept ? 'non-volatile' : 'volatile'} mode`, address).toBe(
      isKept ? away : home,
    );
  },
);
