import { BenchError } from '../errors';
import type { Clock } from '../link/clock';
import { Scope } from '../link/scope';

/** What is left of five seconds once the port has been closed and the reports written. */
const CLEAN_UP_MS = 3500;

/** Ends a run early: work stops at once, and cleaning up gets a few seconds. */
export class Brake {
  reason: Error | undefined;
  readonly #controller = new AbortController();
  readonly #work = new Set<Scope>();
  readonly #cleaning = new Set<Scope>();
  #overdue: Error | undefined;
  #cancel: (() => void) | undefined;

  constructor(private readonly clock: Clock) {}

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  pull(reason: Error): void {
    if (this.reason) return;
    this.reason = reason;
    for (const scope of this.#work) scope.close(reason);
    this.#controller.abort(reason);
    this.#cancel = this.clock.after(CLEAN_UP_MS, () => {
      this.#overdue = new BenchError('There was no time left to clean up.');
      for (const scope of this.#cleaning) scope.close(this.#overdue);
    });
  }

  work<T>(task: (scope: Scope) => Promise<T>): Promise<T> {
    return this.#within(this.#work, this.reason, task);
  }

  cleanUp<T>(task: (scope: Scope) => Promise<T>): Promise<T> {
    return this.#within(this.#cleaning, this.#overdue, task);
  }

  /** Drops the clean-up deadline, once there is nothing left for it to end. */
  release(): void {
    this.#cancel?.();
  }

  async #within<T>(scopes: Set<Scope>, closedBy: Error | undefined, task: (scope: Scope) => Promise<T>): Promise<T> {
    const scope = new Scope(this.clock);
    if (closedBy) scope.close(closedBy);
    scopes.add(scope);
    try {
      return await task(scope);
    } finally {
      scopes.delete(scope);
    }
  }
}
