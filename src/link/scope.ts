import type { Alarm, Clock } from './clock';

/** The right to use the bench. Once it is closed, all that waits under it wakes and throws. */
export class Scope {
  readonly #wakers = new Set<() => void>();
  #reason: Error | undefined;

  constructor(readonly clock: Clock) {}

  get closedBy(): Error | undefined {
    return this.#reason;
  }

  close(reason: Error): void {
    this.#reason ??= reason;
    for (const wake of this.#wakers) wake();
  }

  assertOpen(): void {
    if (this.#reason) throw this.#reason;
  }

  async wait(alarm: Alarm): Promise<void> {
    const wake = (): void => alarm.ring();
    if (this.#reason) wake();
    this.#wakers.add(wake);
    await alarm.rung;
    this.#wakers.delete(wake);
    this.assertOpen();
  }

  sleep(ms: number): Promise<void> {
    return this.wait(this.clock.alarm(ms));
  }

  /** Waits for work that knows nothing of this scope, but no longer than the scope lasts. */
  async race<T>(work: Promise<T>): Promise<T> {
    let wake = (): void => undefined;
    const closed = new Promise<never>((_, reject) => {
      wake = () => reject(this.#reason ?? new Error('closed'));
    });
    if (this.#reason) wake();
    this.#wakers.add(wake);
    try {
      return await Promise.race([closed, work]);
    } finally {
      this.#wakers.delete(wake);
    }
  }
}
