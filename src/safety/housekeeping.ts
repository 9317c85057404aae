import { resync } from '../devices/resync';
import { BenchLost, ifPossible, messageOf } from '../errors';
import type { Scope } from '../link/scope';
import { DEAF_MS } from '../protocol/frame';
import { Header } from '../protocol/headers';
import { BARRING_FLAGS, hasFlag } from '../protocol/hopper';
import type { Change } from './journal';
import type { Custody, Handling } from './custody';

const REVIVAL_MS = 3000;

/** Tries to revive a mute device: by quiet, by finishing any frame that it is inside, by reset, then by power. Says whether it answers. */
export async function recover({ device, rig }: Handling): Promise<boolean> {
  if (await device.isAlive(1, device.promptMs)) return true;
  await device.time.pause(DEAF_MS);
  if ((await device.isAlive()) || (await resync(device))) return true;
  // Custody refuses a restart that could do harm.
  await ifPossible(() => device.once(Header.ResetDevice, [], { waitMs: device.promptMs }));
  const limitMs = Math.max(REVIVAL_MS, 2 * (device.times.longest('restart.software') ?? 0));
  if (await device.comesBack(limitMs)) return true;
  for (const line of ['reset', 'powerCut'] as const) {
    if (!rig.has(line) || !(await ifPossible(() => rig.assert(line)))) continue;
    await device.time.pause(line === 'reset' ? 100 : 1000);
    await rig.release(line);
    if (await device.comesBack(line === 'reset' ? limitMs : undefined)) return true;
  }
  return false;
}

const SETTINGS: readonly number[] = [
  Header.ModifyInhibitStatus,
  Header.ModifyMasterInhibitStatus,
  Header.ModifyBillOperatingMode,
];

/** The latest first, but the settings last of all: undoing anything else may take a reset, which would wipe them. */
function inUndoOrder(changes: readonly Change[]): Change[] {
  const isSetting = ({ commands }: Change): number =>
    Number(commands?.every(({ header }) => SETTINGS.includes(header)) ?? 0);
  return changes.toReversed().sort((a, b) => isSetting(a) - isSetting(b));
}

/** Puts the device and the bench in order between checks, and on every way out of a run. */
export class Housekeeping {
  readonly #drivers: Handling;

  constructor(
    private readonly custody: Custody,
    private readonly scope: Scope,
  ) {
    this.#drivers = custody.drivers(scope);
  }

  /** Money comes first, then the lines. A step that fails does not keep the others from being tried. */
  async makeSafe(): Promise<void> {
    const { activeLines, interlock } = this.custody;
    const { device } = this.#drivers;
    const wasOff = activeLines.has('powerCut') || activeLines.has('reset');
    const [stopped] = await Promise.allSettled([wasOff ? undefined : this.#stopPayout()]);
    await this.restLines();
    if (stopped.status === 'rejected') throw stopped.reason;
    if (!wasOff || interlock.retired) return;
    await device.comesBack();
    await this.#stopPayout();
  }

  async restLines(): Promise<void> {
    const { activeLines, interlock } = this.custody;
    for (const line of interlock.heldLines) activeLines.delete(line);
    const releases = await Promise.allSettled([...activeLines].map((line) => this.#drivers.rig.release(line)));
    const failed = releases.find((release) => release.status === 'rejected');
    if (failed) throw new BenchLost(messageOf(failed.reason));
  }

  /** Disables a hopper, and gives back a note that a validator holds. */
  async standDown(): Promise<void> {
    const { hopper, bill } = this.#drivers;
    const { profile, answers } = this.custody.station;
    if (profile.class === 'hopper') await ifPossible(() => hopper.disable());
    if (profile.class !== 'bill-validator' || answers.get(bill.pollHeader) === false) return;
    await ifPossible(() => bill.clear());
  }

  /** Resets a hopper that has a flag which bars payouts until then (Part 2 §3.90.1). */
  async unbar(): Promise<void> {
    const { device } = this.#drivers;
    const { station, lastingFlags } = this.custody;
    if (station.profile.class !== 'hopper' || station.answers.get(Header.TestHopper) === false) return;
    const barring = async (): Promise<number[]> => {
      const registers = await device.read(Header.TestHopper);
      return BARRING_FLAGS.filter((flag) => hasFlag(registers, flag) && !lastingFlags.has(flag));
    };
    await ifPossible(async () => {
      if ((await barring()).length === 0) return;
      await device.reset();
      for (const flag of await barring()) lastingFlags.add(flag);
    });
  }

  /** Undoes changes. Those that the device does not confirm stay in the journal. */
  async undo(changes: readonly Change[]): Promise<void> {
    const { journal } = this.custody;
    this.custody.guard.undoNoted = true;
    let fault: { error: unknown } | undefined;
    for (const change of inUndoOrder(changes)) {
      try {
        const undo = (): Promise<boolean> => this.#drivers.reconfigure.undo(change, journal.isInherited(change));
        if (await ifPossible(undo)) journal.remove(change);
      } catch (error) {
        fault ??= { error };
      }
    }
    if (fault) throw fault.error;
  }

  /** Puts the noted settings back, but keeps the notes. Says whether the device confirmed them all. */
  async restoreEarly(): Promise<boolean> {
    this.custody.guard.undoNoted = true;
    for (const change of inUndoOrder(this.custody.journal.changes)) {
      if (change.kind !== 'commands' || !(await ifPossible(() => this.#drivers.reconfigure.undo(change)))) return false;
    }
    return true;
  }

  isAlive(): Promise<boolean> {
    return this.#drivers.device.isAlive();
  }

  recover(): Promise<boolean> {
    return recover(this.#drivers);
  }

  async #stopPayout(): Promise<void> {
    const { interlock } = this.custody;
    await interlock.idle(this.scope);
    if (interlock.mayBePaying) await interlock.look(this.scope);
    if (!interlock.mayBePaying) return;
    await interlock.stop(this.scope);
    // On some hoppers a stop is also a reset.
    if (!interlock.retired) await this.#drivers.device.comesBack();
  }
}
