import {
  BAUD_RATES,
  BaudOperation,
  type CheckContext,
  type Device,
  Header,
  type Reply,
  byteAt,
  check,
  given,
  inconclusive,
  notApplicable,
  pauseForReset,
  range,
} from '../kit';

const SWITCH_MS = 50;
/** The codes of Part 2 §3.139, slowest first, and then one that stands for no rate. */
const CODES = [...range(0, 10), 18, 20, 30, 255];
const headers = [Header.SwitchBaudRate];
/** A device that goes wrong here may be out of reach until its power is cycled. */
const SWITCHING = { headers, lines: ['powerCut'], hazard: 'memory', alone: true } as const;

const askSupport = (device: Device, code: number): Promise<Reply> =>
  device.ask(Header.SwitchBaudRate, [BaudOperation.Supported, code]);

/** A rate that the port can follow, and whose support the device acknowledges or denies. */
async function otherRate({ device, reconfigure }: CheckContext, kind: 'ack' | 'nak'): Promise<number> {
  const home = reconfigure.homeBaud;
  given(BAUD_RATES.includes(home), `This knows no code of header 113 that would bring ${home} baud back.`);
  await reconfigure.setPortBaud(home);
  for (const baud of [...BAUD_RATES.filter((rate) => rate > home), ...BAUD_RATES.filter((rate) => rate < home)])
    if ((await askSupport(device, BAUD_RATES.indexOf(baud))).kind === kind) return baud;
  throw notApplicable(`The device ${kind === 'ack' ? 'supports no second' : 'refuses no'} baud rate up to 115200.`);
}

/** Asks for a rate, and has the port follow. Returns the reply, and whether the device then answers. */
async function switchTo({ device, reconfigure, time }: CheckContext, baud: number): Promise<[Reply, boolean]> {
  const reply = await reconfigure.switchBaud(baud);
  await reconfigure.setPortBaud(baud);
  await time.wait(SWITCH_MS);
  return [reply, (await device.ask(device.pingHeader)).frame !== undefined];
}

/** Follows a device that is starting to whichever of some rates it answers at. */
async function rateOnceUp({ device, reconfigure, time }: CheckContext, rates: readonly number[]): Promise<number> {
  const deadline = time.now() + device.restartLimitMs();
  for (let turn = 0; time.now() < deadline; turn++) {
    const rate = rates[turn % rates.length] ?? reconfigure.homeBaud;
    await reconfigure.setPortBaud(rate);
    const { frame } = await time.excuse(() => device.ping({ waitMs: device.promptMs, mayLoseEcho: true }));
    if (frame && (await device.comesBack())) return rate;
    await time.excuse(() => time.pause(2 * turn));
  }
  throw inconclusive('The device did not come back at either baud rate; see core.reset-ack.');
}

check(
  {
    id: 'link.baud-queries',
    level: 'required',
    source: 'Part 2 §3.139.1',
    rule: 'The baud rate in use is reported, it and the highest are said to be supported, and none above that.',
    headers,
  },
  async ({ device, reconfigure, audit }) => {
    const codeOf = async (operation: number): Promise<number> => {
      const reply = await device.ask(Header.SwitchBaudRate, [operation, 0]);
      audit(`operation ${operation}`, reply).toSatisfy(reply.data.length === 1, 'the code of a rate');
      given(reply.data.length > 0, `Operation ${operation} of header 113 gives no code.`);
      return byteAt(reply.data, 0);
    };
    const [inUse, highest] = [await codeOf(BaudOperation.InUse), await codeOf(BaudOperation.Highest)];

    // Over USB the rate that the port is set to means nothing.
    if (device.byteMs > 0 && BAUD_RATES.includes(reconfigure.homeBaud))
      audit('the code of the rate in use', inUse).toBe(BAUD_RATES.indexOf(reconfigure.homeBaud));
    audit('the code of the highest rate', highest).toBeWithin(inUse, 254);
    for (const code of new Set([inUse, highest]))
      audit(`support for code ${code}`, await askSupport(device, code)).toBeAck();
    for (const code of CODES.filter((one) => one > highest))
      audit(`support for code ${code}, above the highest`, await askSupport(device, code)).toBeNak();
  },
);

check(
  {
    id: 'link.baud-switch',
    level: 'required',
    source: 'Part 2 §3.139',
    rule: 'A switch of baud rate is acknowledged at the old rate, and then the new rate is used.',
    ...SWITCHING,
  },
  async (context) => {
    const { reconfigure, observe } = context;

    for (const baud of [await otherRate(context, 'ack'), reconfigure.homeBaud]) {
      const [reply, answers] = await switchTo(context, baud);

      observe(`the switch to ${baud} baud, at the old rate`, reply).toBeAck();
      observe(`a poll at ${baud} baud is answered`, answers).toBe(true);
    }
  },
);

check(
  {
    id: 'link.baud-unsupported',
    level: 'required',
    source: 'Part 2 §3.139.1',
    rule: 'A switch to a baud rate that is not supported gets a NAK, and changes nothing.',
    ...SWITCHING,
  },
  async (context) => {
    const { device, reconfigure, time, observe } = context;
    const baud = await otherRate(context, 'nak');

    observe(`the switch to ${baud} baud`, await reconfigure.switchBaud(baud)).toBeNak();

    await time.wait(SWITCH_MS);
    observe('a poll at the old rate is answered', await device.isAlive()).toBe(true);
  },
);

check(
  {
    id: 'link.baud-restored',
    level: 'recommended',
    source: 'Part 2 §3.139.3',
    rule: 'A reset and a power cycle each bring the default baud rate back.',
    ...SWITCHING,
  },
  async (context) => {
    const { device, reconfigure, rig, audit, part } = context;
    const [home, other] = [reconfigure.homeBaud, await otherRate(context, 'ack')];
    let rate = home;
    // This shows how long the device takes to go down, which cannot be watched across a change of rate.
    await rig.restart();
    const expectHomeAfter = async (what: string, restart: () => Promise<unknown>): Promise<void> => {
      given(rate === other || (await switchTo(context, other))[1], 'The rate was not switched; see link.baud-switch.');
      rate = other;
      await restart();
      rate = await rateOnceUp(context, [home, other]);
      audit(`the baud rate after ${what}`, rate).toBe(home);
    };

    await part(() => expectHomeAfter('a reset', () => device.sendReset().then(() => pauseForReset(context))));
    await expectHomeAfter('a power cycle', () => rig.cutPower().then(() => rig.release('powerCut')));
  },
);
