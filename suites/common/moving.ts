import { type CheckContext, given } from '../../src/check';

/** A device may answer on for a while before it restarts. */
const RESTART_MS = { least: 300, unseen: 1000 };

/** Waits until a device that has been sent a reset has gone down. */
export const pauseForReset = ({ device, time }: CheckContext): Promise<void> =>
  time.pause(Math.max(RESTART_MS.least, device.times.longest('restart.pause') ?? RESTART_MS.unseen));

/** Follows a device that is starting, and returns the first of some addresses at which it then answers. */
export async function addressOnceUp(
  { device, reconfigure, time }: CheckContext,
  kind: 'software' | 'power',
  candidates: readonly number[],
): Promise<number> {
  let found: number | undefined;
  const isFound = async (): Promise<boolean> => (found = await reconfigure.locate(candidates, 1)) !== undefined;
  await time.excuse(() => time.until(device.restartLimitMs(kind), isFound));
  found ??= await reconfigure.find();
  given(
    found !== undefined && (await device.comesBack()),
    `The device did not come back${kind === 'power' ? ' after power returned' : '; see core.reset-ack'}.`,
  );
  // It may answer at two, and have woken after the first was tried.
  return found === candidates[0] ? found : ((await reconfigure.locate(candidates.slice(0, 1), 1)) ?? found);
}

/** Resets the device, and returns the one of some addresses at which it comes back. */
export async function addressAfterReset(context: CheckContext, candidates: readonly number[]): Promise<number> {
  await context.device.sendReset();
  await pauseForReset(context);
  return addressOnceUp(context, 'software', candidates);
}
