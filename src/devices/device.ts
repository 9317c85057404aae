import { given, inconclusive } from '../errors';
import { type Bus, EchoError, type InjectOptions, type SendOptions } from '../link/bus';
import { effectOf } from '../profile/effect';
import { type Reply, succeeded } from '../link/reply';
import type { ObservedTimes } from '../link/observed-times';
import type { Scope } from '../link/scope';
import type { Station } from '../link/station';
import type { Profile } from '../profile/schema';
import { type Bytes, type MaskedBytes, toText } from '../protocol/bytes';
import { TEXT_HEADERS } from '../protocol/classes';
import { type Checksum, type Frame, HOST, encodeFrame } from '../protocol/frame';
import { COMMANDS, Header, type Lengths, fits } from '../protocol/headers';
import { whyLacking, whyUnusable } from './causes';
import { resetAndFollow, sendReset } from './reset';
import { Restart, type RestartKind } from './restart';
import { Time } from './time';

/** The host timeout that Part 4 §1.1.22 gives. */
export const PATIENT_MS = 1000;
/** For commands that may take seconds (Part 1 §11.2). */
const SLOW_MS = 5000;
const SLOW_HEADERS: readonly number[] = [
  Header.CalculateROMChecksum,
  Header.PerformSelfCheck,
  Header.TestSolenoids,
  Header.RouteBill,
];
/** A reply that takes longer than this had work to wait for, and says nothing of the others. */
const QUICK_REPLY_MS = 100;
const ATTEMPTS = 3;
const BUSY_MS = 5000;
/** An adaptor that shares the device's supply echoes again within this long. */
const ECHO_BACK_MS = 5000;

export type AskOptions = Partial<SendOptions>;

const lengthsOf = (header: number): Lengths =>
  (TEXT_HEADERS.includes(header) ? undefined : COMMANDS.get(header)?.reply) ?? [1, 255];

/** Something addressed to the host came back, even if damaged. */
export const isSignOfLife = ({ frame, bytes, echoLost }: Reply): boolean =>
  frame !== undefined || (!echoLost && bytes[0] === HOST && bytes.length >= 4 && bytes.length <= (bytes[1] ?? 0) + 6);

/** The driver for any ccTalk device. `ask`, `once` and `inject` report what came; the rest need a proper reply. */
export class Device {
  readonly time: Time;
  /** How many restarts this driver has followed, of any kind. */
  restartCount = 0;
  readonly #bus: Bus;
  readonly #station: Station;
  readonly #scope: Scope;
  readonly #restart: Restart;
  /** Since when the polls of a starting device have had no echo. */
  #echoLostAt: number | undefined;
  #wasMissed = false;
  /** When the last command went out, if that was a reset with no reply. */
  #resetAt: number | undefined;

  constructor(bus: Bus, station: Station, scope: Scope) {
    this.#bus = bus;
    this.#station = station;
    this.#scope = scope;
    this.time = new Time(scope, station.trace);
    this.#restart = new Restart(this.time, station.times, station.profile, () => this.#isUp());
  }

  /** How long this device has been seen to take over things, in this run. */
  get times(): ObservedTimes {
    return this.#station.times;
  }

  /** When the latest restart began, whichever check caused it. */
  get restartedAt(): number {
    return this.#station.restartedAt;
  }

  /** The header that `ping` sends. */
  get pingHeader(): number {
    return this.#station.pingHeader;
  }

  get profile(): Profile {
    return this.#station.profile;
  }

  get address(): number {
    return this.#station.address;
  }

  get checksum(): Checksum {
    return this.#station.checksum;
  }

  /** Long enough for a quick command to be answered, going by this device's own polls. */
  get promptMs(): number {
    return Math.min(
      PATIENT_MS,
      Math.max(this.#bus.resyncMs, 2 * this.#station.slowestPollMs + this.#bus.calibration.latencyMs),
    );
  }

  /** Long enough for most of this device's replies to start. Only for work that can tell when one came later. */
  get quickMs(): number {
    return 1.25 * (this.times.longest('reply') ?? QUICK_REPLY_MS) + 10 + this.latencyMs;
  }

  /** Long enough for a quick command, going by all that this device has answered, and by this header's own times. */
  usualMs(header: number): number {
    const slowestMs = Math.max(0, ...(this.#station.replyTimes.get(header)?.samples ?? []));
    return Math.min(PATIENT_MS, Math.max(this.promptMs, this.quickMs, 1.25 * slowestMs + this.latencyMs));
  }

  /** The most that the adaptor and the host delay a byte. */
  get latencyMs(): number {
    return this.#bus.calibration.latencyMs;
  }

  /** How long one byte takes on the wire. */
  get byteMs(): number {
    return this.#bus.calibration.byteMs;
  }

  /** How many bytes have come outside any exchange. */
  get strayCount(): number {
    return this.#bus.strayCount;
  }

  get isEncrypted(): boolean {
    return this.#station.linkCipher !== undefined;
  }

  /** Noise can spoil one trial, so a bad result stands only as the best of three. */
  async confirm<T>(trial: () => Promise<T>, isGood: (result: T) => boolean): Promise<T> {
    const first = await trial();
    if (isGood(first)) return first;
    this.#station.retries++;
    const second = await trial();
    if (!isGood(second)) return second;
    this.#station.retries++;
    return trial();
  }

  /** Sends a command exactly once. */
  async once(header: number, data: Bytes = [], options: AskOptions = {}): Promise<Reply> {
    const station = this.#station;
    const waitMs = options.waitMs ?? this.#timeoutMs(header);
    const reply = await this.#bus.send(
      this.#scope,
      station,
      { header, data },
      { mayLoseEcho: station.outage !== undefined, ...options, waitMs },
    );
    if (header === Header.ResetDevice && options.to === undefined) station.restartedAt = this.time.now();
    this.#resetAt = header === Header.ResetDevice && !reply.frame ? reply.requestEnd.hi : undefined;
    if (reply.frame && options.to === undefined) {
      if (station.outage?.endedAt !== undefined && reply.kind !== 'busy') station.outage = undefined;
      const delayMs = reply.likelyDelayMs();
      station.noteReplyTime(header, delayMs);
      if (delayMs <= QUICK_REPLY_MS) station.times.note('reply', delayMs);
      // One slow poll lengthens the wait for a while, not for good.
      if (header === station.pingHeader)
        station.slowestPollMs = Math.max(reply.delay().hi, station.slowestPollMs * 0.98);
    }
    return reply;
  }

  /** Sends Simple poll once, or on a device that lacks it, the read that stands in for it. */
  ping(options: AskOptions = {}): Promise<Reply> {
    return this.once(this.pingHeader, [], options);
  }

  /** Sends a command, and again after BUSY, silence, a collision or a damaged reply. A hazardous one is repeated only after BUSY, and a dispense never. */
  async ask(header: number, data: Bytes = [], options: AskOptions = {}): Promise<Reply> {
    const effect = effectOf(this.profile, { header, data });
    const attempts = effect === 'read' || effect === 'control' ? ATTEMPTS : 1;
    const start = this.time.now();
    // A device may answer BUSY for as long as it is starting.
    const busyUntil = Math.max(start + BUSY_MS, this.restartedAt + this.restartLimitMs());
    for (let attempt = 1; ; this.#station.retries++) {
      const reply = await this.once(header, data, options).catch((error: unknown) => {
        if (!(error instanceof EchoError && error.collided) || attempt++ >= attempts) throw error;
      });
      if (!reply) continue;
      if (reply.kind === 'busy' && effect !== 'payout' && this.time.now() < busyUntil) {
        await this.time.excuse(() => this.time.pause(20 + (this.time.now() - start) / 20));
      } else if (reply.frame || attempt++ >= attempts) {
        // This may have been the late reply to an earlier attempt, with another behind it.
        if (attempt > 1) this.#bus.expectQuiet(this.promptMs);
        return reply;
      }
    }
  }

  /**
   * The data that a command returns. A wrong length is for core.reply-lengths to report: a surplus is cut off, and a
   * short reply will do if it has `least` bytes. Without a usable reply the check is inconclusive.
   */
  async read(header: number, data: Bytes = [], least?: number): Promise<Bytes> {
    const { wrongLengths } = this.#station;
    const lengths = lengthsOf(header);
    let reply = await this.#askPresent(header, data);
    const { length } = reply.data;
    const isOdd = succeeded(reply) && !fits(length, lengths) && wrongLengths.get(header) !== length;
    if (isOdd && effectOf(this.profile, { header, data }) === 'read') {
      // It may have been the late reply to another request.
      this.#station.retries++;
      this.#bus.expectQuiet(this.promptMs);
      reply = await this.ask(header, data);
      if (reply.data.length === length) wrongLengths.set(header, length);
    }
    if (reply.kind !== 'data' || reply.data.length < (least ?? lengths[0]))
      throw inconclusive(whyUnusable(this.profile, reply));
    return reply.data.slice(0, lengths[1]);
  }

  async text(header: number, data: Bytes = []): Promise<string> {
    return toText(await this.read(header, data));
  }

  /** Sends a command that must succeed for the check to go on. */
  async command(header: number, data: Bytes = [], options: AskOptions = {}): Promise<void> {
    const reply = await this.#askPresent(header, data, options);
    if (!succeeded(reply)) throw inconclusive(whyUnusable(this.profile, reply));
  }

  /** The bytes of a frame as they would go on the wire. */
  frame(
    header: number,
    data: Bytes = [],
    fields: Partial<Pick<Frame, 'destination' | 'source'>> & { checksum?: Checksum } = {},
  ): Bytes {
    return this.#station.seal(
      encodeFrame({ destination: this.address, header, data, ...fields }, fields.checksum ?? this.checksum),
    );
  }

  /** A frame with some bits of one checksum byte flipped. That is done before encryption, so its header stays known. */
  damagedFrame(header: number, data: Bytes = [], bits = 1, index = -1): Bytes {
    const frame = encodeFrame({ destination: this.address, header, data }, this.checksum);
    return this.#station.seal(frame.with(index, (frame.at(index) ?? 0) ^ bits));
  }

  /** Sends any bytes, and by default listens as long as a quick command would take. */
  inject(bytes: Bytes, options: Partial<InjectOptions> = {}): Promise<Reply> {
    return this.time.spend('rule', () =>
      this.#bus.inject(this.#scope, this.#station, bytes, { waitMs: this.promptMs, ...options }),
    );
  }

  /** Sends nothing for a while, and returns the first bytes that came unasked. */
  async listen(ms: number): Promise<MaskedBytes> {
    this.#bus.strays = [];
    await this.time.wait(ms);
    return [...this.#bus.strays];
  }

  async isAlive(attempts = ATTEMPTS, waitMs = PATIENT_MS): Promise<boolean> {
    for (let attempt = 0; attempt < attempts; attempt++) {
      if (!isSignOfLife(await this.ping({ waitMs }))) continue;
      this.#station.retries += attempt;
      return true;
    }
    return false;
  }

  /** The longest that a restart is waited for: over 30 s, or longer if the profile or the device calls for it. */
  restartLimitMs(kind?: RestartKind): number {
    return this.#restart.limitMs(kind);
  }

  /** Polls a device that may be starting until it answers, then enters its PIN. Says whether it came back. */
  comesBack(timeoutMs?: number): Promise<boolean> {
    const { kind, endedAt = this.time.now() } = this.#station.outage ?? {};
    return this.#comesUp(kind, endedAt, timeoutMs);
  }

  /** Waits out the restart that follows Reset device. Says whether the device came back. */
  async restarts(): Promise<boolean> {
    const start = this.time.now();
    await this.#restart.goesDown(this.#resetAt);
    const back = await this.#comesUp('software', start);
    this.#station.fatalResets = back ? 0 : this.#station.fatalResets + 1;
    return back;
  }

  /** Sends Reset device, and follows the restart to its end. A missing ACK is for core.reset-ack to report. */
  reset(): Promise<void> {
    return resetAndFollow(this, this.#station, () => this.#isUp());
  }

  /** Only sends it, for a check that follows the restart itself. */
  sendReset(): Promise<Reply> {
    return sendReset(this, this.#station);
  }

  /** Enters the PIN, if one was given. With `waitMs` it is sent once, in haste. */
  async unlock(waitMs?: number): Promise<void> {
    const { pin, profile, answers } = this.#station;
    if (
      !pin ||
      answers.get(Header.EnterPINNumber) === false ||
      profile.headers?.includes(Header.EnterPINNumber) === false
    )
      return;
    if (waitMs !== undefined) return void (await this.once(Header.EnterPINNumber, pin, { waitMs }));
    const reply = await this.ask(Header.EnterPINNumber, pin);
    if (reply.kind === 'silence' && !answers.has(Header.EnterPINNumber)) answers.set(Header.EnterPINNumber, false);
  }

  async #comesUp(kind: RestartKind | undefined, since: number, timeoutMs?: number): Promise<boolean> {
    if (kind) this.restartCount++;
    if (kind === 'software') this.#station.restartedAt = since;
    this.#echoLostAt = undefined;
    const back = await this.#restart.comesUp(kind, since, timeoutMs);
    if (this.#station.outage?.endedAt !== undefined) this.#station.outage = undefined;
    if (back) await this.unlock();
    return back;
  }

  /** A device that is starting may glitch the line, and an adaptor on its supply may be starting too. */
  async #isUp(): Promise<boolean> {
    const now = this.time.now();
    const mayLoseEcho = now < (this.#echoLostAt ??= now) + ECHO_BACK_MS;
    const wasMissed = this.#wasMissed;
    const reply = await this.ping({ waitMs: this.promptMs, mayLoseEcho });
    if (!reply.echoLost) this.#echoLostAt = undefined;
    this.#wasMissed = !isSignOfLife(reply);
    // A device behind a buffer may yet answer the polls that it seemed to miss.
    if (wasMissed && !this.#wasMissed) this.#bus.expectQuiet();
    return !this.#wasMissed && reply.kind !== 'busy';
  }

  #timeoutMs(header: number): number {
    const declared = this.profile.timing.replyMsByHeader?.[header] ?? 0;
    return Math.max(SLOW_HEADERS.includes(header) ? SLOW_MS : PATIENT_MS, 2 * declared) + this.latencyMs;
  }

  #askPresent(header: number, data: Bytes, options?: AskOptions): Promise<Reply> {
    given(this.#station.answers.get(header) !== false, whyLacking(this.profile, header));
    return this.ask(header, data, options);
  }
}
