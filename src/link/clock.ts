/** A wait that can be cut short. */
export interface Alarm {
  readonly rung: Promise<void>;
  ring(): void;
}

/** All waiting goes through a clock, so that the same code runs in real time and in virtual time. */
export interface Clock {
  /** Milliseconds from an arbitrary start. */
  now(): number;
  alarm(ms: number): Alarm;
  /** Calls back later without anyone waiting for it. Returns the means to cancel. */
  after(ms: number, action: () => void): () => void;
  /** The longest time since `time` in which this process could not run. */
  stallSince(time: number): number;
}

const TICK_MS = 5;
/** Timers are this late on an idle host. */
const USUAL_LATENESS_MS = 2;

export class RealClock implements Clock {
  /** Later entries are shorter: one that is longer makes those before it redundant. */
  readonly #stalls: { end: number; ms: number }[] = [];
  readonly #ticker = setInterval(() => this.#tick(), TICK_MS).unref();
  #tickedAt = this.now();

  now(): number {
    return performance.now();
  }

  alarm(ms: number): Alarm {
    let ring = (): void => undefined;
    const rung = new Promise<void>((resolve) => {
      // Timers run before input is read, so a reply that came in during a stall gets its turn first.
      const cancel = this.after(ms, () => setImmediate(resolve));
      ring = () => {
        cancel();
        resolve();
      };
    });
    return { rung, ring };
  }

  after(ms: number, action: () => void): () => void {
    const due = this.now() + ms;
    // A timer can fire up to a millisecond early.
    const fire = (): void => {
      if (this.now() >= due) action();
      else timer = setTimeout(fire, 1);
    };
    let timer = setTimeout(fire, ms);
    return () => clearTimeout(timer);
  }

  stallSince(time: number): number {
    const now = this.now();
    const current = now - this.#tickedAt - TICK_MS;
    // Of a stall that began earlier, only the part since then counts.
    let longest = current > USUAL_LATENESS_MS ? Math.min(current, now - time) : 0;
    for (const { end, ms } of this.#stalls) longest = Math.max(longest, Math.min(ms, end - time));
    return longest;
  }

  stop(): void {
    clearInterval(this.#ticker);
  }

  #tick(): void {
    const end = this.now();
    const ms = end - this.#tickedAt - TICK_MS;
    this.#tickedAt = end;
    if (ms <= USUAL_LATENESS_MS) return;
    while ((this.#stalls.at(-1)?.ms ?? Infinity) <= ms) this.#stalls.pop();
    this.#stalls.push({ end, ms });
  }
}
