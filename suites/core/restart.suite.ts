import {
  type CheckContext,
  type Device,
  Header,
  OVERHEAD,
  type Reply,
  type Span,
  between,
  check,
  declared,
  duration,
  findWitness,
  given,
  ifPossible,
  isSignOfLife,
  measureRepeatedly,
  requireLife,
  whyLacking,
} from '../kit';

/** Three starts of half a minute each, and more if the profile declares more. */
const TIMEOUT_MS = 10 * 60_000;
/** A device may answer on for a while before it restarts. */
const WATCH_MS = 300;
/** A reply that takes longer than a quick one (Part 1 §11.2) was held up by the start. */
const QUICK_REPLY_MS = 10;
const RESET_PULSE_MS = 100;

/**
 * When a device became ready. Polls must be a receive timeout apart, as one that meets the device waking is cut. So
 * they are laid out for one to start at `probeAt`, and that one decides on which side of the limit the time falls.
 */
async function readyAt(device: Device, edge: Span, probeAt: number, watchMs: number): Promise<Span> {
  const { time } = device;
  const wireMs = OVERHEAD * device.byteMs;
  const period = device.promptMs + wireMs + 2 * device.latencyMs + 5;
  const strays = device.strayCount;
  let [lo, misses, heard] = [edge.lo, 0, 0];
  let hi: number | undefined;
  while (hi === undefined || time.now() < edge.hi + watchMs || misses > 0) {
    given(time.now() < edge.hi + device.restartLimitMs(), 'The device did not come back; see core.reset-ack.');
    if (time.now() < probeAt && time.now() + period > probeAt) await time.waitUntil(probeAt);
    const sentAt = time.now();
    const reply = await time.spend('device', () => device.ping({ waitMs: device.promptMs, mayLoseEcho: true }));
    // An adaptor that is starting too says nothing of the device.
    if (reply.echoLost) continue;
    misses = isSignOfLife(reply) && reply.kind !== 'busy' ? 0 : misses + 1;
    heard += reply.heard - (reply.frame ? reply.bytes.length : 0);
    if (misses === 0) hi ??= reply.requestEnd.hi - wireMs + Math.max(0, reply.delay().lo - QUICK_REPLY_MS);
    // Once the device has answered, one lost poll is not a restart.
    else if (hi === undefined || misses > 1) [lo, hi] = [Math.max(sentAt, reply.requestEnd.lo - wireMs), undefined];
  }
  await device.unlock();
  // If a reply turned up late, a poll that seemed to be missed may have been answered.
  return { lo: heard + device.strayCount - strays >= OVERHEAD ? edge.lo : lo, hi };
}

function measureStart(context: CheckContext, max: number, restart: () => Promise<Span>, watchMs = 0): Promise<void> {
  const { device } = context;
  return measureRepeatedly(context, 'ready after', { max }, async (sample) => {
    const edge = await restart();
    // The first sample tries to show the device in time, and the others to show it late.
    const probeAt = sample === 0 ? edge.lo + max - device.latencyMs - 1 : edge.hi + max + 1;
    return between(edge, await readyAt(device, edge, probeAt, watchMs));
  });
}

// On a bench that cannot revive a device, this is the first check to reset it, so a reset that hangs it is failed here.
check(
  {
    id: 'core.reset-ack',
    level: 'required',
    source: 'Part 2 §3.152',
    rule: 'Reset device is acknowledged in full, and the device comes back.',
    mayJam: true,
  },
  async ({ device, audit }) => {
    await requireLife(device);
    const trial = async (): Promise<{ reply: Reply; back: boolean }> => {
      const first = await device.once(Header.ResetDevice);
      return {
        reply: first.kind === 'busy' ? await device.ask(Header.ResetDevice) : first,
        back: await device.restarts(),
      };
    };

    const { reply, back } = await device.confirm(trial, (result) => result.reply.kind === 'ack' || !result.back);

    audit('Reset device', reply).toBeAck();
    audit(
      `an answer within ${duration(device.restartLimitMs('software'))} (if it needs longer, declare timing.softwareResetMs)`,
      back,
    ).toBe(true);
  },
);

check(
  {
    id: 'core.identity-stable',
    level: 'required',
    source: 'Part 2 §3.14, §3.57',
    rule: 'Identity, serial number and ROM checksum survive a reset.',
  },
  async ({ rig, survey, audit }) => {
    const before = Object.entries(await survey.identity()).filter(([, value]) => value !== undefined);
    given(before.length > 0, 'The device says nothing about itself.');

    await rig.restart();

    const after = new Map(Object.entries(await survey.identity()));
    for (const [field, value] of before) audit(`${field} after a reset`, after.get(field) ?? 'no reply').toBe(value);
  },
);

check(
  {
    id: 'core.reset-time',
    level: 'declared',
    source: 'SCH2 manual Appendix B',
    rule: 'The device is ready in time after a software reset.',
    declares: ['timing.softwareResetMs'],
    timeoutMs: TIMEOUT_MS,
  },
  async (context) => {
    const { device, survey, time } = context;
    given(await survey.hasReset(), whyLacking(device.profile, Header.ResetDevice));
    const restart = async (): Promise<Span> => {
      const reply = await device.sendReset();
      const { requestEnd } = reply;
      if (reply.kind !== 'ack') return requestEnd;
      return { lo: requestEnd.lo + reply.delay(OVERHEAD - 1).lo + device.byteMs, hi: time.now() };
    };

    await measureStart(context, declared(context.profile.timing.softwareResetMs), restart, WATCH_MS);
  },
);

check(
  {
    id: 'core.power-up-time',
    level: 'declared',
    source: 'X6 manual §3.8; HopperOne manual §1.5.3; SCH2 manual Appendix B',
    rule: 'The device is ready in time after power returns.',
    declares: ['timing.powerUpMs'],
    lines: ['powerCut'],
    timeoutMs: TIMEOUT_MS,
  },
  (context) =>
    measureStart(context, declared(context.profile.timing.powerUpMs), async () => {
      await context.rig.cutPower();
      return context.rig.release('powerCut');
    }),
);

check(
  {
    id: 'core.hardware-reset',
    level: 'declared',
    source: 'SCH2 manual §12.2',
    rule: 'The reset line restarts the device, which is then ready in time.',
    declares: ['timing.hardwareResetMs'],
    lines: ['reset'],
    timeoutMs: TIMEOUT_MS,
  },
  async (context) => {
    const { device, rig, time, profile, observe } = context;
    const witness = await ifPossible(() => findWitness(device));
    let isHeld = false;

    await measureStart(context, declared(profile.timing.hardwareResetMs), async () => {
      await witness?.arm();
      await rig.assert('reset');
      await time.wait(RESET_PULSE_MS);
      if (!witness) isHeld = !(await device.isAlive(2, device.promptMs));
      return rig.release('reset');
    });

    given(witness ?? isHeld, 'Nothing readable is wiped by a reset, and the device answers while the line is active.');
    observe(
      'the reset line restarted the device (if not, check its wiring first)',
      (await witness?.hasRestarted()) ?? isHeld,
    ).toBe(true);
  },
);
