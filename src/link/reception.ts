import type { Bytes } from '../protocol/bytes';
import { type Checksum, type Frame, MAX_FRAME, OVERHEAD, decodeFrame, frameSize } from '../protocol/frame';

/** More than an echo and a reply can come to. A device that babbles is cut off here. */
const MAX_BYTES = 4 * MAX_FRAME;

export interface Expectation {
  readonly sent: Bytes;
  /** Undefined while it is not known whether the port echoes. */
  readonly echo: boolean | undefined;
  readonly checksum: Checksum;
  readonly destination: number;
  /** Undefined if any source will do. */
  readonly source: number | undefined;
  readonly open: (frame: Bytes) => Bytes;
}

export interface Found {
  readonly start: number;
  readonly clear: Bytes;
  readonly frame: Frame;
}

/** Finds the echo and the reply of one exchange in bytes that are cut anywhere and may have strays among them. */
export class Reception {
  readonly bytes: number[] = [];
  /** When each byte was read. */
  readonly stamps: number[] = [];
  /** Where the echo starts, once all of it has come. */
  echoStart: number | undefined;
  found: Found | undefined;
  #cursor = 0;

  constructor(private readonly expected: Expectation) {}

  /** Where the device's own bytes start. */
  get afterEcho(): number {
    return this.echoStart === undefined ? 0 : this.echoStart + this.expected.sent.length;
  }

  get awaitsEcho(): boolean {
    return this.expected.echo === true && this.echoStart === undefined;
  }

  get overflowed(): boolean {
    return this.bytes.length >= MAX_BYTES;
  }

  add(chunk: ArrayLike<number>, time: number): void {
    for (let i = 0; i < chunk.length && !this.overflowed; i++) {
      this.bytes.push(chunk[i] ?? 0);
      this.stamps.push(time);
      if (this.echoStart === undefined && this.expected.echo !== false) this.#lookForEcho();
    }
    if (!this.awaitsEcho) this.found ??= this.#scan(false);
  }

  /**
   * Settles on a reply once nothing more will come. A frame with a valid checksum and wrong addresses is taken as a
   * last resort, so that one check can report it and the others can go on.
   */
  finish(): void {
    if (this.awaitsEcho) return;
    this.found ??= this.#scan(true);
    // A line that dips as the device restarts adds zeros.
    if (this.found || this.bytes.slice(this.afterEcho + frameSize(this.bytes, this.afterEcho)).some(Boolean)) return;
    if (this.bytes.slice(this.afterEcho).some(Boolean)) this.found = this.#decodeAt(this.afterEcho);
  }

  #lookForEcho(): void {
    const { sent } = this.expected;
    const start = this.bytes.length - sent.length;
    if (start < 0 || !sent.every((byte, i) => this.bytes[start + i] === byte)) return;
    this.echoStart = start;
    this.#cursor = this.afterEcho;
    this.found = undefined;
  }

  /** Addresses count as well as the sum: a stray 00 before an ACK makes a frame whose sum is right. */
  #scan(final: boolean): Found | undefined {
    const { bytes } = this;
    const { destination, source, checksum } = this.expected;
    for (; this.#cursor + OVERHEAD <= bytes.length; this.#cursor++) {
      const start = this.#cursor;
      if (bytes[start] !== destination) continue;
      const hasSource = checksum === 'simple' && source !== undefined;
      if (start + frameSize(bytes, start) > bytes.length) {
        // Its data may spell another frame, so one that has begun is waited for.
        if (!final) return undefined;
        continue;
      }
      const found = this.#decodeAt(start);
      if (found && (!hasSource || found.frame.source === source)) return found;
    }
    return undefined;
  }

  #decodeAt(start: number): Found | undefined {
    const clear = this.expected.open(this.bytes.slice(start, start + frameSize(this.bytes, start)));
    const frame = decodeFrame(clear, this.expected.checksum);
    return frame && { start, clear, frame };
  }
}
