import type { Scope } from '../link/scope';
import type { Trace } from '../link/trace';
import { stamp } from '../link/trace';

/** The only way for a check to wait. Under `--simulate` it takes no real time. */
export class Time {
  readonly #scope: Scope;
  readonly #trace: Trace;
  #excusing = 0;
  /** The time up to which work under `excuse` has been excused. */
  #excusedTo = 0;

  constructor(scope: Scope, trace: Trace) {
    this.#scope = scope;
    this.#trace = trace;
  }

  /** Milliseconds on the run's clock. */
  now(): number {
    return this.#scope.clock.now();
  }

  /** Waits because a rule calls for it. */
  wait(ms: number): Promise<void> {
    return this.spend('rule', () => this.pause(ms));
  }

  waitUntil(time: number): Promise<void> {
    return this.wait(time - this.now());
  }

  /** Waits as a margin, or between polls. The benchmark counts this as the harness's own overhead. */
  pause(ms: number): Promise<void> {
    const until = this.now() + Math.max(0, ms);
    if (this.#excusing > 0 && until > this.#excusedTo) {
      this.#scope.excuse(until - this.#excusedTo);
      this.#excusedTo = until;
    }
    return this.#scope.sleep(Math.max(0, ms));
  }

  /** Asks again and again until the answer is true, or the time is up. Says which. */
  until(timeoutMs: number, ask: () => Promise<boolean>): Promise<boolean> {
    return this.spend('device', async () => {
      const deadline = this.now() + timeoutMs;
      // The last question is put after the deadline, so that a host stall cannot use up the device's time.
      for (let late = false; !(await ask()); late = this.now() >= deadline) {
        if (late) return false;
        await this.pause(10);
      }
      return true;
    });
  }

  /** Waits for a device that may be slow. Up to its last pause, this work does not count against the check's timeout. */
  async excuse<T>(work: () => Promise<T>): Promise<T> {
    if (this.#excusing++ === 0) this.#excusedTo = this.now();
    try {
      return await this.spend('device', work);
    } finally {
      this.#excusing--;
    }
  }

  /** Marks in the trace what some time was spent on. */
  async spend<T>(reason: 'rule' | 'device', work: () => Promise<T>): Promise<T> {
    const t = this.now();
    const result = await work();
    this.#trace.add({ t, kind: 'wait', until: stamp(this.now()), for: reason });
    return result;
  }
}
