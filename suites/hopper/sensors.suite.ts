import {
  type CheckContext,
  ENABLE_CODE,
  Flag,
  Header,
  INTERRUPTED_COINS,
  JAM_DOUBT,
  Level,
  between,
  byteAt,
  check,
  declared,
  expectFlag,
  expectNak,
  flagLabel,
  given,
  inTime,
  inconclusive,
  interruptPayout,
  notApplicable,
  skipped,
} from '../kit';

const source = 'SCH2 manual §16.1, headers 163 and 167';
const declares = ['hopper.optoFraud'] as const;
const hazard = 'payout';
/** How long a beam may take to be noticed. */
const OPTO_MS = 3000;
/** How long a level may take, debounce included. */
const LEVEL_MS = 15_000;
const BOTH_LEVELS = Level.Low | Level.High;
const SENSORS = [
  { line: 'lowLevel', fitted: Level.LowFitted, bit: Level.Low },
  { line: 'highLevel', fitted: Level.HighFitted, bit: Level.High },
] as const;

type Beam = 'optoBlock' | 'optoLight';

async function expectIdleFraud(context: CheckContext, line: Beam, flag: number): Promise<void> {
  const { hopper, device, rig, time } = context;
  const isRaised = (): Promise<boolean> => time.until(OPTO_MS, async () => (await hopper.flag(flag)) === 'set');
  await hopper.prove();
  given((await hopper.flag(flag)) === 'clear', `With ${line} at rest, ${flagLabel(flag)} is set. Check that line.`);

  await rig.assert(line);
  if (await isRaised()) {
    await device.reset();
    await isRaised();
    await expectFlag(context, flag, 'set', `after a reset with ${line} still active`);
  }
  await rig.release(line);

  await time.pause(OPTO_MS / 6);
  await expectFlag(context, flag, 'set', `after ${line}`);
  await hopper.sendCode(ENABLE_CODE);
  await expectNak(context, 'a dispense before a reset');
  await device.reset();
  await expectFlag(context, flag, 'clear', 'after a reset');
}

async function expectPayingFraud(context: CheckContext, line: Beam, flag: number): Promise<void> {
  const { hopper, device, rig, time, audit, doubt } = context;

  const { asked } = await interruptPayout(context, line, async (payout) => {
    await rig.assert(line);
    const { remaining, unpaid } = await hopper.status();
    const wasRunning = remaining > (await hopper.amountOf(2)) || unpaid >= (await hopper.amountOf(1));
    if (!wasRunning) await rig.release(line).then(() => device.reset());
    inTime(wasRunning, `The payout was all but over before ${line} moved. A faster line would catch it.`);
    return payout;
  });

  // A hopper with one register has no room for some flags (SCH2 manual, Appendix E).
  const hasRoom = (await hopper.registers()).length !== 1 || flag < 8;
  const isFlagged = async (): Promise<boolean> => !hasRoom || (await hopper.flag(flag)) === 'set';
  await time.until(OPTO_MS, async () => (await isFlagged()) && (await hopper.status()).remaining === 0);
  const status = await hopper.status();
  doubt(JAM_DOUBT);
  if (hasRoom) await expectFlag(context, flag, 'set', `after ${line}`);
  else context.note(`Only the stop was judged: the hopper has no ${flagLabel(flag)}.`);
  audit(`${hopper.unit} remaining`, status.remaining).toBe(0);
  audit(`${hopper.unit} paid`, status.paid).toBeWithin(0, asked - 1);
}

const nameOf = (bit: number): string => `header ${Header.RequestPayoutHighLowStatus} bit ${Math.log2(bit)}`;

const levelsBecome = ({ hopper, time }: CheckContext, bit: number, isSet: boolean): Promise<boolean> =>
  time.until(LEVEL_MS, async () => (((await hopper.levels()) & bit) !== 0) === isSet);

check(
  {
    id: 'hopper.opto-idle-block',
    level: 'declared',
    source,
    rule: 'A beam that is blocked while idle sets its flag, and bars payouts until a reset.',
    declares,
    lines: ['optoBlock'],
    hazard,
    coins: 2,
  },
  (context) => expectIdleFraud(context, 'optoBlock', Flag.OptoBlockedIdle),
);

check(
  {
    id: 'hopper.opto-idle-light',
    level: 'declared',
    source,
    rule: 'Outside light on the beam while idle sets its flag, and bars payouts until a reset.',
    declares,
    lines: ['optoLight'],
    hazard,
    coins: 2,
  },
  (context) => expectIdleFraud(context, 'optoLight', Flag.OptoLightIdle),
);

check(
  {
    id: 'hopper.opto-pay-block',
    level: 'declared',
    source,
    rule: 'A beam that stays blocked stops a payout, and sets its flag.',
    declares,
    lines: ['optoBlock'],
    hazard,
    coins: INTERRUPTED_COINS.arduino,
  },
  (context) => expectPayingFraud(context, 'optoBlock', Flag.OptoBlockedPaying),
);

check(
  {
    id: 'hopper.opto-pay-light',
    level: 'declared',
    source,
    rule: 'Outside light on the beam stops a payout, and sets its flag.',
    declares,
    lines: ['optoLight'],
    hazard,
    coins: INTERRUPTED_COINS.arduino,
  },
  (context) => expectPayingFraud(context, 'optoLight', Flag.OptoLightPaying),
);

check(
  {
    id: 'hopper.opto-states',
    level: 'declared',
    source: 'SCH2 manual §16.1, header 236',
    rule: 'The opto states follow the beam.',
    declares: ['hopper.optoMask'],
    headers: [Header.ReadOptoStates],
    lines: ['optoBlock'],
  },
  async ({ device, rig, time, profile, observe, putBack }) => {
    const mask = declared(profile.hopper.optoMask);
    const beam = async (): Promise<string> =>
      byteAt(await device.read(Header.ReadOptoStates), 0) & mask ? 'blocked' : 'clear';
    putBack('the fraud flags', { header: Header.ResetDevice, data: [] });

    for (const state of ['blocked', 'clear']) {
      await (state === 'blocked' ? rig.assert('optoBlock') : rig.release('optoBlock'));
      await time.until(OPTO_MS, async () => (await beam()) === state);
      observe('the beam', await beam()).toBe(state);
    }
  },
);

check(
  {
    id: 'hopper.levels',
    level: 'required',
    source: 'Part 2 §3.39',
    rule: 'The level status follows the sensors that it says are fitted.',
    lines: [['lowLevel', 'highLevel']],
  },
  async (context) => {
    const { hopper, rig, observe } = context;
    const status = await hopper.levels();
    const fitted = SENSORS.filter((sensor) => status & sensor.fitted);
    if (fitted.length === 0) throw notApplicable('The hopper says that no level sensor is fitted.');
    if (!fitted.some(({ line }) => rig.has(line)))
      throw skipped(`It needs the ${fitted.map(({ line }) => line).join(' or ')} line on the bench.`);

    for (const { line, bit } of fitted.filter((sensor) => rig.has(sensor.line))) {
      const wasClear = await levelsBecome(context, bit, false);
      await rig.assert(line);
      if (!wasClear && !(await levelsBecome(context, bit, false))) {
        // No bowl is both nearly empty and nearly full.
        const both = fitted.length > 1 && ((await hopper.levels()) & BOTH_LEVELS) === BOTH_LEVELS;
        await rig.release(line);
        observe('both sensors stay tripped', both && !(await levelsBecome(context, BOTH_LEVELS ^ bit, false))).toBe(
          false,
        );
        throw inconclusive(`The sensor is tripped whatever ${line} does. Check how full the hopper is.`);
      }
      observe(
        `${nameOf(bit)} is set while ${line} is active, and only then`,
        wasClear && (await levelsBecome(context, bit, true)),
      ).toBe(true);
      await rig.release(line);
      observe(`${nameOf(bit)} clears once ${line} is at rest`, await levelsBecome(context, bit, false)).toBe(true);
    }
    const [first] = fitted.filter(({ line }) => rig.has(line) && rig.isTimed(line));
    if (!first || !rig.has('reset') || !rig.isTimed('reset')) return;
    await rig.assert('reset');
    await rig.assert(first.line);
    await rig.release('reset');
    given(
      await context.device.comesBack(),
      'The hopper did not come back after the reset line; see core.hardware-reset.',
    );
    observe('a level that changed while it was held in reset shows', await levelsBecome(context, first.bit, true)).toBe(
      true,
    );
  },
);

check(
  {
    id: 'hopper.level-debounce',
    level: 'declared',
    source: 'SCH2 manual §16.1, header 217, and Appendix B',
    rule: 'A short change of level is ignored, and both sensors at once read as neither.',
    declares: ['hopper.levelDebounceMs'],
    lines: ['lowLevel', 'highLevel'],
  },
  async (context) => {
    const { hopper, rig, time, profile, observe } = context;
    const debounceMs = declared(profile.hopper.levelDebounceMs);
    const tripped = async (): Promise<boolean> => ((await hopper.levels()) & BOTH_LEVELS) !== 0;
    const NOT_FOLLOWED = 'The level status does not follow the sensors; see hopper.levels.';
    given(await levelsBecome(context, BOTH_LEVELS, false), NOT_FOLLOWED);

    const start = await rig.assert('lowLevel');
    let showed = await time.until(debounceMs / 2, tripped);
    const end = await rig.release('lowLevel');
    showed ||= await time.until(debounceMs, tripped);
    given(between(start, end).hi < 0.9 * debounceMs, 'The lowLevel line is too slow to make a short change.');
    observe('a short change showed', showed).toBe(false);

    await rig.assert('lowLevel');
    given(await levelsBecome(context, Level.Low, true), NOT_FOLLOWED);
    await rig.assert('highLevel');
    await time.wait(1.5 * debounceMs);
    observe('a level shows while both sensors are tripped', await tripped()).toBe(false);
  },
);

check(
  {
    id: 'hopper.build-names-levels',
    level: 'declared',
    source: 'SCH2 manual §16.1, header 192',
    rule: 'The build code says which level sensors are fitted.',
    declares: ['hopper.buildNamesLevels'],
  },
  async ({ hopper, device, audit }) => {
    const [build, levels] = [await device.text(Header.RequestBuildCode), await hopper.levels()];

    audit('the build code names a low sensor', build.includes('Lo')).toBe((levels & Level.LowFitted) !== 0);
    audit('the build code names a high sensor', build.includes('Hi')).toBe((levels & Level.HighFitted) !== 0);
  },
);
