import { BAUD, byteTimeMs } from '../protocol/frame';

/** The latency is taken from the last one to two such runs of exchanges. */
const WINDOW = 100;
/** An adaptor's longest and shortest delays may not have been seen yet. */
const MARGIN = 1.25;
/** Among this many samples, a delay that stands alone is a hiccup and not a habit. No verdict rests on one sample. */
const ENOUGH_SAMPLES = 10;
/** With this share of early samples, there is no wire. */
const EARLY_SHARE = 1 / 20;

/** What a port does to the bytes that pass through it, learnt from every exchange. */
export class Calibration {
  /** Undefined until the first exchanges have shown it. */
  echo: boolean | undefined;
  baud = BAUD;
  #floor = 0;
  #worst = 0;
  #secondWorst = 0;
  #previous = 0;
  #latest = 0;
  #least = Infinity;
  #samples = 0;
  #early = 0;
  /** False once bytes keep coming back sooner than a wire could carry them, as from a USB device or a pty. */
  #paced = true;

  constructor(private readonly assumedLatencyMs: number) {}

  get byteMs(): number {
    return this.#paced ? byteTimeMs(this.baud) : 0;
  }

  /** The most that a byte is delayed between the wire and its timestamp. */
  get latencyMs(): number {
    const seen = Math.max(this.#floor, this.#current, this.#previous, this.#latest) * MARGIN;
    // With no echo, what was seen includes the device's own delay.
    return this.echo ? seen : Math.min(seen, this.assumedLatencyMs);
  }

  /** The part of that delay which every byte has, and which drops out of the time between two bytes. */
  get steadyMs(): number {
    return this.echo && this.#samples >= ENOUGH_SAMPLES ? Math.max(0, this.#least) / MARGIN : 0;
  }

  /** Takes in that so many bytes had crossed the wire and been read this long after a write. */
  learn(bytes: number, elapsedMs: number): void {
    if (elapsedMs < bytes * this.byteMs * 0.8) {
      // A few may be so while the baud rate changes.
      if (++this.#early < this.#samples * EARLY_SHARE) return;
      this.#paced = false;
    }
    this.#latest = elapsedMs - bytes * this.byteMs;
    this.#least = Math.min(this.#least, this.#latest);
    this.#secondWorst = Math.max(this.#secondWorst, Math.min(this.#worst, this.#latest));
    this.#worst = Math.max(this.#worst, this.#latest);
    if (++this.#samples % WINDOW === 0) [this.#previous, this.#worst, this.#secondWorst] = [this.#current, 0, 0];
  }

  /** Keeps what the opening exchanges showed. Later ones fall into step with an adaptor's batches, and show less. */
  fix(): void {
    this.#floor = this.#current;
  }

  get #current(): number {
    return this.#samples < ENOUGH_SAMPLES ? this.#worst : this.#secondWorst;
  }
}
