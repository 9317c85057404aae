import { type Bytes, type MaskedBytes, hex } from '../protocol/bytes';
import { MAX_FRAME, OVERHEAD, frameSize } from '../protocol/frame';
import { Header } from '../protocol/headers';
import { maskFrame, secretInReply, secretInRequest } from '../protocol/secrets';
import type { Calibration } from './calibration';
import type { Alarm, Clock } from './clock';
import { Reception } from './reception';
import { type Reply, kindOf } from './reply';
import { delayOf, likelyDelayOf, longestGapOf } from './reply-timing';
import type { Scope } from './scope';
import type { Span } from './span';
import type { Station } from './station';
import { stamp } from './trace';

const ECHO_TIMEOUT_MS = 1000;
/** A reply that has stopped for twice the receive timeout is over. */
const REPLY_GAP_MS = 100;
const SLOWEST_BYTE_MS = 12;

/** One request, ready for the wire. */
export interface Plan {
  readonly header: number;
  readonly wire: Bytes;
  /** What to show in its place under link encryption: the cipher text would give the key away. */
  readonly clear: MaskedBytes;
  readonly replyTo: number;
  readonly replyFrom: number | undefined;
  /** How long after the request a reply may start. */
  readonly waitMs: number;
  /** Listens for all of that time, whatever comes. */
  readonly listenOn: boolean;
  readonly mayLoseEcho?: boolean;
}

const hidden = (bytes: MaskedBytes): MaskedBytes => bytes.map(() => null);

/** The life of one request: its deadlines, its entries in the trace, and the reply that is made of it. */
export class Exchange {
  readonly reception: Reception;
  readonly hasSecret: boolean;
  pause: Span | undefined;
  readonly #shown: MaskedBytes;
  readonly #ciphered: boolean;
  #sentAt = 0;
  #lastPart = 0;
  #alarm: Alarm | undefined;
  #alarmDue = 0;
  /** Where listening goes on, the longest stall up to the last byte. A later one has blurred nothing. */
  #stallMs: number | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly station: Station,
    private readonly calibration: Calibration,
    private readonly clock: Clock,
  ) {
    const { checksum, open } = station;
    this.reception = new Reception({
      sent: plan.wire,
      echo: calibration.echo,
      checksum,
      destination: plan.replyTo,
      source: plan.replyFrom,
      open,
    });
    this.#ciphered = station.cipher.dispense !== undefined;
    this.#shown = maskFrame(plan.clear, secretInRequest(plan.header, this.#ciphered), checksum === 'crc16');
    this.hasSecret =
      this.#shown !== plan.clear ||
      station.linkCipher !== undefined ||
      secretInReply(plan.header, this.#ciphered) !== undefined;
  }

  /** Notes when a part of the request is written, and returns the time. */
  writing(start: number, end: number): number {
    this.#lastPart = end - start;
    this.#sentAt = this.clock.now();
    return this.#sentAt;
  }

  traceRequest(start: number, end: number): void {
    this.station.trace.add({
      t: this.#sentAt,
      kind: 'tx',
      bytes: hex(this.#shown.slice(start, end)),
      encrypted: this.#encrypted,
    });
  }

  receive(chunk: ArrayLike<number>): void {
    this.reception.add(chunk, this.clock.now());
    if (this.plan.listenOn) this.#stallMs = this.clock.stallSince(this.#sentAt);
    if (this.#deadline() < this.#alarmDue - 0.001) this.#alarm?.ring();
  }

  async completion(scope: Scope): Promise<void> {
    for (let due = this.#deadline(); due > this.clock.now() + 1e-6; due = this.#deadline()) {
      this.#alarmDue = due;
      this.#alarm = this.clock.alarm(due - this.clock.now());
      await scope.wait(this.#alarm);
    }
    this.reception.finish();
  }

  get #encrypted(): true | undefined {
    return this.station.linkCipher ? true : undefined;
  }

  get #echoAt(): number | undefined {
    const { echoStart, stamps, afterEcho } = this.reception;
    return echoStart === undefined ? undefined : stamps[afterEcho - 1];
  }

  get #wireEnd(): number {
    return this.#sentAt + this.#lastPart * this.calibration.byteMs;
  }

  #deadline(): number {
    const { reception, plan } = this;
    if (reception.overflowed || (reception.found && !plan.listenOn)) return -Infinity;
    const { latencyMs } = this.calibration;
    if (reception.awaitsEcho)
      return (
        this.#wireEnd +
        (plan.mayLoseEcho ? Math.min(ECHO_TIMEOUT_MS, Math.max(REPLY_GAP_MS, plan.waitMs)) : ECHO_TIMEOUT_MS) +
        latencyMs
      );
    const limit = (this.#echoAt ?? this.#wireEnd + latencyMs) + plan.waitMs;
    const heard = reception.bytes.length - reception.afterEcho;
    if (heard === 0) return limit;
    const ended = (reception.stamps.at(-1) ?? 0) + REPLY_GAP_MS + latencyMs;
    const isDamagedReply =
      !plan.listenOn && heard >= OVERHEAD && heard === frameSize(reception.bytes, reception.afterEcho);
    return isDamagedReply ? ended : Math.min(Math.max(limit, ended), limit + MAX_FRAME * SLOWEST_BYTE_MS);
  }

  /** Puts all that was heard in the trace, and makes the reply of it. */
  conclude(): Reply {
    const { reception, calibration, plan } = this;
    const { bytes, stamps, found, echoStart, afterEcho } = reception;
    const start = found?.start ?? afterEcho;
    const end = found ? start + found.clear.length : bytes.length;
    const raw = (from: number, to: number): MaskedBytes =>
      this.hasSecret ? hidden(bytes.slice(from, to)) : bytes.slice(from, to);
    const isBare = plan.header === Header.AddressPoll || plan.header === Header.AddressClash;
    const loose = (from: number, to: number): MaskedBytes =>
      isBare && to - from < OVERHEAD ? bytes.slice(from, to) : raw(from, to);
    const shown = found
      ? maskFrame(found.clear, secretInReply(plan.header, this.#ciphered), this.station.checksum === 'crc16')
      : loose(start, end);
    const [before, after] = [loose(afterEcho, start), loose(end, bytes.length)];

    if (echoStart !== undefined) {
      this.#trace('stray', 0, raw(0, echoStart));
      this.#trace('echo', echoStart, this.#shown);
    }
    this.#trace('stray', afterEcho, before);
    this.#trace(found || (plan.listenOn && !reception.awaitsEcho) ? 'rx' : 'stray', start, shown);
    this.#trace('stray', end, after);

    const echoAt = this.#echoAt;
    if (echoAt !== undefined) calibration.learn(this.#lastPart, echoAt - this.#sentAt);
    else if (found) calibration.learn(this.#lastPart + found.clear.length, (stamps[end - 1] ?? 0) - this.#sentAt);

    const slackMs = calibration.latencyMs + (this.#stallMs ?? this.clock.stallSince(this.#sentAt));
    const requestEnd = {
      lo: Math.min(this.#wireEnd, echoAt ?? Infinity),
      hi: echoAt ?? this.#wireEnd + slackMs,
      steadyMs: calibration.steadyMs,
    };
    const timing = {
      stamps: stamps.slice(start, end),
      sentAt: requestEnd.lo,
      echoAt: echoAt ?? requestEnd.lo,
      byteMs: calibration.byteMs,
      slackMs,
      steadyMs: calibration.steadyMs,
    };
    const heard = bytes.length - afterEcho;
    return {
      header: plan.header,
      kind: kindOf(found?.frame, heard),
      data: found?.frame.data ?? [],
      frame: found?.frame,
      bytes: shown,
      beside: before.concat(after),
      heard,
      echoLost: reception.awaitsEcho,
      requestEnd,
      pause: this.pause,
      delay: (index = 0) => delayOf(timing, index),
      likelyDelayMs: () => likelyDelayOf(timing),
      longestGap: () => longestGapOf(timing),
    };
  }

  /** The request as it may be shown. */
  get request(): MaskedBytes {
    return this.#shown;
  }

  #trace(kind: 'echo' | 'rx' | 'stray', start: number, bytes: MaskedBytes): void {
    if (bytes.length === 0) return;
    const { stamps } = this.reception;
    const t = stamps[start + bytes.length - 1] ?? 0;
    let chunks: number[] | undefined;
    if (stamps[start] !== t) {
      chunks = [];
      for (let i = start, size = 1; i < start + bytes.length; i++, size++) {
        if (i + 1 < start + bytes.length && stamps[i + 1] === stamps[i]) continue;
        chunks.push(stamp(stamps[i] ?? 0), size);
        size = 0;
      }
    }
    this.station.trace.add({ t, kind, bytes: hex(bytes), chunks, encrypted: this.#encrypted });
  }
}
