import type { ObservedTimes } from '../link/observed-times';
import type { Profile } from '../profile/schema';
import type { Time } from './time';

export type RestartKind = 'software' | 'hardware' | 'power';

const DECLARED = { software: 'softwareResetMs', hardware: 'hardwareResetMs', power: 'powerUpMs' } as const;

/** Past the 30 s that a validator's start may take. Only a device that never comes back is waited for so long. */
const GIVE_UP_MS = 40_000;
/** How long a first reset is watched, for a device that answers on for a while before it restarts. */
const WATCH_MS = 1000;
/** A device that is down at the first poll is given this long to go down. */
const PROMPT_MS = 50;
/** Where no gap shows, the restart is brief, and when it falls is unknown. */
const UNSEEN_MS = 400;
/** Polls are this share of the wait apart, which is then the most that the wait overshoots by. */
const SPACING = 0.05;

/** Follows a device through a restart, and learns how it goes. */
export class Restart {
  constructor(
    private readonly time: Time,
    private readonly times: ObservedTimes,
    private readonly profile: Profile,
    /** Polls once, and says whether the device is up. */
    private readonly isUp: () => Promise<boolean>,
  ) {}

  /** The longest that a restart is waited for. With no kind, that of any. */
  limitMs(kind?: RestartKind): number {
    const limitOf = (one: RestartKind): number =>
      this.times.limit(`restart.${one}`, {
        declaredMs: this.profile.timing[DECLARED[one]],
        defaultMs: GIVE_UP_MS,
        leastMs: GIVE_UP_MS,
      });
    return kind ? limitOf(kind) : Math.max(limitOf('software'), limitOf('hardware'), limitOf('power'));
  }

  /** Waits for the device to go down after Reset device. `since` is when that was sent, if some time has gone by. */
  async goesDown(since = this.time.now()): Promise<void> {
    const { time, times } = this;
    const pauseMs = times.longest('restart.pause');
    if (pauseMs !== undefined) return time.spend('device', () => time.pause(since + pauseMs - time.now()));
    const start = time.now();
    for (let sentAt = start; sentAt < start + WATCH_MS; sentAt = time.now()) {
      if (await this.isUp()) continue;
      // One that answered on after its ACK may do so for longer another time.
      if (sentAt > start) times.note('restart.pause', 1.25 * (time.now() - since) + 50);
      // While a missing ACK was waited for, it may have gone down at any moment.
      else if (start - since < PROMPT_MS) times.note('restart.pause', PROMPT_MS);
      return;
    }
    times.note('restart.pause', UNSEEN_MS);
  }

  /** Polls until the device is up, and says whether it came up. `since` is when the restart began. */
  comesUp(kind: RestartKind | undefined, since: number, limitMs = this.limitMs(kind)): Promise<boolean> {
    const { time, times } = this;
    const usualMs = (kind && times.shortest(`restart.${kind}`)) ?? 0;
    const deadline = time.now() + limitMs;
    return time.excuse(async () => {
      // The last poll is sent after the deadline, so that a host stall cannot use up the device's time.
      for (let sentAt = time.now(); !(await this.isUp()); sentAt = time.now()) {
        if (sentAt >= deadline) return false;
        const waited = time.now() - since;
        const gapMs = waited < usualMs ? Math.min(waited, usualMs - waited) : SPACING * waited;
        await time.pause(Math.min(Math.max(10, gapMs), deadline - time.now()));
      }
      if (kind) times.note(`restart.${kind}`, time.now() - since);
      return true;
    });
  }
}
