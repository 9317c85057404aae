import type { Clock } from '../link/clock';
import type { Bytes } from '../protocol/bytes';
import { BAUD, byteTimeMs } from '../protocol/frame';

/** Sums of byte times are not exact, so moments this close count as the same. */
export const EPSILON_MS = 1e-4;

/** One byte on the data line. */
export interface Signal {
  value: number;
  /** Undefined once a second sender has talked over it. */
  sender: Uart | undefined;
  readonly baud: number;
  readonly start: number;
}

/** The shared data line. Every listener hears each byte at its stop bit, the sender included (Part 1 §10). */
export class Wire {
  readonly #listeners: ((signal: Signal) => void)[] = [];
  #latest: Signal | undefined;

  constructor(readonly clock: Clock) {}

  listen(listener: (signal: Signal) => void): void {
    this.#listeners.push(listener);
  }

  drive(sender: Uart, value: number, done: () => void): void {
    const { clock } = this;
    const { baud } = sender;
    const start = clock.now();
    const other = this.#latest;
    if (other && start < other.start + byteTimeMs(other.baud) - EPSILON_MS) {
      // The line is open collector, so any 0 wins. No two senders are in step: the later one lags by a bit.
      other.value &= value << 1;
      other.sender = undefined;
      clock.after(byteTimeMs(baud), done);
      return;
    }
    const signal = { value, sender, baud, start };
    this.#latest = signal;
    clock.after(byteTimeMs(baud), () => {
      for (const listener of this.#listeners) listener(signal);
      done();
    });
  }
}

/** Puts bytes on the wire one after another. */
export class Uart {
  baud = BAUD;
  /** The idle time between two bytes. */
  gapMs = 0;
  #queue: number[] = [];
  #sending = false;
  #whenEmpty: (() => void) | undefined;

  constructor(private readonly wire: Wire) {}

  get backlog(): number {
    return this.#queue.length;
  }

  send(bytes: Bytes, whenEmpty?: () => void): void {
    for (const byte of bytes) this.#queue.push(byte);
    this.#whenEmpty = whenEmpty;
    if (!this.#sending) this.#next();
  }

  /** Drops all that has not yet been started. */
  abort(): void {
    this.#queue = [];
    this.#whenEmpty = undefined;
  }

  readonly #next = (): void => {
    const byte = this.#queue.shift();
    this.#sending = byte !== undefined;
    if (byte !== undefined) return this.wire.drive(this, byte, this.#sent);
    const whenEmpty = this.#whenEmpty;
    this.#whenEmpty = undefined;
    whenEmpty?.();
  };

  readonly #sent = (): void => {
    if (this.gapMs > 0 && this.#queue.length > 0) this.wire.clock.after(this.gapMs, this.#next);
    else this.#next();
  };
}
