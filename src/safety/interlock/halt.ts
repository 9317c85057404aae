import type { Device } from '../../devices/device';
import { BenchError } from '../../errors';
import type { Scope } from '../../link/scope';
import { Header } from '../../protocol/headers';
import type { Accounts } from '../accounts';
import type { Lookout } from './lookout';

const LOOK_EVERY_MS = 20;
/** How long a coin that was on its way, or a count that trails, may show after a stop that nothing was wrong with. */
const LATE_MS = 1000;
/** How long a motor may coast, or run on from its capacitors, once its supply is cut. */
const COAST_MS = 1500;
/** A status that still shows coins remaining this long after a stop shows that the stop was not obeyed. */
const OBEYED_MS = 400;

export type Remedy = 'stop' | 'reset' | 'powerCut' | 'resetLine';

export interface HaltMeans {
  readonly scope: Scope;
  readonly device: Device;
  readonly lookout: Lookout;
  readonly accounts: Accounts;
  /** Makes a line active for good. Says whether the bench has it. */
  readonly holdLine: (name: 'powerCut' | 'reset') => Promise<boolean>;
  /** Is told before each remedy is tried. */
  readonly onRemedy: (remedy: Remedy) => void;
  /** How long without a coin shows the hopper to be at rest. */
  readonly quietMs: number;
}

/** One attempt to bring a hopper to rest: by a stop, then a reset, then its supply. */
export class Halt {
  constructor(
    private readonly means: HaltMeans,
    /** The hopper has paid too much already, so the next coin is not taken for a late one. */
    private readonly isUrgent: boolean,
  ) {}

  /** Returns the remedy after which the hopper was at rest, if there was one. */
  async run(): Promise<Remedy | undefined> {
    const { lookout, holdLine, onRemedy, quietMs } = this.means;
    const graceMs = this.isUrgent ? 0 : LATE_MS;
    onRemedy('stop');
    if (await this.#works(() => this.#command(lookout.kind.stop), graceMs, quietMs, true)) return 'stop';
    onRemedy('reset');
    if (await this.#works(() => this.#command(Header.ResetDevice), graceMs, quietMs)) return 'reset';
    for (const [remedy, name] of [
      ['powerCut', 'powerCut'],
      ['resetLine', 'reset'],
    ] as const) {
      onRemedy(remedy);
      if (!(await holdLine(name).catch(() => false))) continue;
      if (await this.#rests(COAST_MS, quietMs, 'may-be-mute')) return remedy;
    }
    return undefined;
  }

  /** Waits until no coin has fallen for a while. Says whether that happened within `limitMs`. */
  comesToRest(limitMs: number): Promise<boolean> {
    return this.#rests(limitMs, this.means.quietMs, 'may-be-mute');
  }

  async #works(act: () => Promise<void>, graceMs: number, quietMs: number, isStop = false): Promise<boolean> {
    try {
      await act();
    } catch (error) {
      // With the bus gone, the rig may still be able to stop it.
      if (error instanceof BenchError && this.isUrgent) return false;
      throw error;
    }
    return this.#rests(graceMs, quietMs, this.isUrgent ? 'must-answer' : 'may-be-mute', isStop);
  }

  /** A command that is not answered is sent again, behind the PIN. */
  async #command(header: number): Promise<void> {
    const { device } = this.means;
    const options = { waitMs: device.usualMs(header), mayLoseEcho: true };
    const { kind } = await device.once(header, [], options);
    if (kind === 'ack' || kind === 'data') return;
    if (kind === 'nak' || this.means.accounts.ledger.payouts.paying) await device.unlock(device.promptMs);
    await device.once(header, [], options);
  }

  #look(): Promise<boolean> {
    const { lookout, scope, device } = this.means;
    return lookout.look(scope, device.usualMs(lookout.kind.status)).catch(() => (scope.assertOpen(), false));
  }

  /** Coins that fall after `graceMs` show that it has not stopped. A hopper that is starting may take up where it was. */
  async #rests(
    graceMs: number,
    quietMs: number,
    mute: 'must-answer' | 'may-be-mute',
    isStop = false,
  ): Promise<boolean> {
    const { scope, device, accounts } = this.means;
    const { payouts } = accounts.ledger;
    const start = scope.clock.now();
    const hasEyes = payouts.seen.total > 0;
    // The hopper's own figures may trail the coins, so they count only from their first reading.
    let last = hasEyes ? payouts.seen.total : undefined;
    for (let movedAt = start; ; await scope.sleep(LOOK_EVERY_MS)) {
      const answered = await this.#look();
      const now = scope.clock.now();
      const fallen = hasEyes ? payouts.seen.total : answered ? payouts.progress : last;
      if (last !== undefined && fallen !== last) {
        if (now - start > graceMs) return false;
        movedAt = now;
      }
      last = fallen;
      if (isStop && answered && payouts.paying && now - start > OBEYED_MS) return false;
      if (!answered && mute === 'must-answer') {
        if (now - start > device.restartLimitMs('software')) return hasEyes;
        movedAt = now;
      }
      if (now - movedAt >= quietMs) return true;
    }
  }
}
