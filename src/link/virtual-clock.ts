import type { Alarm, Clock } from './clock';

interface Timer {
  readonly due: number;
  readonly action: () => void;
}

/** Time that jumps to the next event, and moves only while somebody waits. */
export class VirtualClock implements Clock {
  /** The soonest is last. Few are ever pending, so a sorted array beats a heap. */
  readonly #timers: Timer[] = [];
  #now = 0;
  #waiters = 0;
  #woken = false;
  #scheduled = false;

  now(): number {
    return this.#now;
  }

  stallSince(): number {
    return 0;
  }

  after(ms: number, action: () => void): () => void {
    const timer = { due: this.#now + Math.max(0, ms), action };
    let index = this.#timers.length;
    while (index > 0 && (this.#timers[index - 1]?.due ?? 0) <= timer.due) index--;
    if (index === this.#timers.length) this.#timers.push(timer);
    else this.#timers.splice(index, 0, timer);
    return () => {
      const at = this.#timers.lastIndexOf(timer);
      if (at >= 0) this.#timers.splice(at, 1);
    };
  }

  alarm(ms: number): Alarm {
    let waiting = true;
    let ring = (): void => undefined;
    const rung = new Promise<void>((resolve) => {
      const cancel = this.after(ms, () => ring());
      ring = () => {
        if (!waiting) return;
        waiting = false;
        cancel();
        this.#waiters--;
        this.#woken = true;
        resolve();
      };
    });
    this.#waiters++;
    this.#schedule();
    return { rung, ring };
  }

  get nextDue(): number | undefined {
    return this.#timers.at(-1)?.due;
  }

  /** Runs all that is due by `time`, for an owner that ties this clock to real time. */
  advanceTo(time: number): void {
    while ((this.nextDue ?? Infinity) <= time) this.#step();
    this.#now = Math.max(this.#now, time);
  }

  #step(): void {
    const timer = this.#timers.pop();
    if (!timer) return;
    this.#now = timer.due;
    timer.action();
  }

  /** Whoever was woken runs on until they wait again, and only then does time move. */
  #schedule(): void {
    if (this.#scheduled || this.#waiters === 0) return;
    this.#scheduled = true;
    setImmediate(() => {
      this.#scheduled = false;
      this.#woken = false;
      while (this.#waiters > 0 && !this.#woken) this.#step();
      this.#schedule();
    });
  }
}
