import { BenchError, type BenchLost, skipped } from '../errors';
import { type Bytes, byteAt, hex } from '../protocol/bytes';
import { type Message, packEnvelope } from '../protocol/envelope';
import { BAUD, BROADCAST, HOST, RECEIVE_TIMEOUT_MS, decodeFrame, encodeFrame } from '../protocol/frame';
import { Header } from '../protocol/headers';
import { Calibration } from './calibration';
import type { Clock } from './clock';
import { Exchange, type Plan } from './exchange';
import type { Reply } from './reply';
import type { Scope } from './scope';
import type { Station } from './station';
import { NO_TRACE } from './trace';
import type { Transport } from './transport';

/** A bus that will not go quiet is talked over after this long. */
const MAX_SETTLE_MS = 400;
/** Stray bytes traced between two exchanges. The rest are only counted. */
const MAX_STRAYS_TRACED = 2048;

export interface SendOptions {
  /** How long after the request a reply may start. */
  readonly waitMs: number;
  /** Listens for all of that time, whatever comes. */
  readonly listenOn?: boolean;
  /** A missing or wrong echo is reported in the reply, and is no fault of the bench: a supply has just moved. */
  readonly mayLoseEcho?: boolean;
  /** Another destination than the device. */
  readonly to?: number;
  /** Another source than the host. */
  readonly from?: number;
  /** Wraps the command in a 220 envelope, with a good or a bad inner CRC. */
  readonly envelope?: 'intact' | 'damaged';
}

export interface InjectOptions extends Pick<SendOptions, 'waitMs' | 'listenOn' | 'mayLoseEcho'> {
  /** Pauses for `ms` after so many bytes. */
  readonly pause?: { readonly after: number; readonly ms: number };
}

/** The echo was missing or wrong. */
export class EchoError extends BenchError {
  /** Something else was on the line as the request went out. */
  collided = false;
}

const isByte = (value: number): boolean => value === (value & 255);

/** The one way to the wire. Everything sent passes a station's gate, has a deadline, and is traced. */
export class Bus {
  readonly calibration: Calibration;
  /** The rate at which the devices start, and at which they are left. */
  readonly homeBaud: number;
  lost: BenchLost | undefined;
  onLost: ((error: BenchLost) => void) | undefined;
  /** Hears how a search for devices is going, and with no stage that it has paused or ended. */
  onSearch: ((stage?: string, detail?: string) => void) | undefined;
  /** Bytes that arrived outside any exchange, or ahead of its echo. */
  strayCount = 0;
  /** The first of those since the last exchange. */
  strays: (number | null)[] = [];
  /** Bytes sent and heard. */
  byteCount = 0;
  #station: Station | undefined;
  #exchange: Exchange | undefined;
  #turn: Promise<unknown> | undefined;
  #quietAt = -Infinity;
  #hideStrays = false;

  constructor(
    readonly transport: Transport,
    readonly clock: Clock,
  ) {
    this.calibration = new Calibration(transport.assumedLatencyMs);
    this.homeBaud = this.calibration.baud = transport.baud ?? BAUD;
    transport.listen({
      data: (bytes) => this.#receive(bytes),
      lost: (error) => {
        this.lost = error;
        this.onLost?.(error);
      },
    });
  }

  /** A pause after which every receiver has dropped a partial frame. */
  get resyncMs(): number {
    return RECEIVE_TIMEOUT_MS + 15 + (this.calibration.echo ? 0 : this.calibration.latencyMs);
  }

  /** Holds the next request back until the bus has been quiet for this long. */
  expectQuiet(ms = this.resyncMs): void {
    this.#quietAt = Math.max(this.#quietAt, this.clock.now() + ms);
  }

  /** Traces stray bytes for this device from now on. */
  attend(station: Station): void {
    this.#station = station;
  }

  send(scope: Scope, station: Station, message: Message, options: SendOptions): Promise<Reply> {
    const { to = station.address, from = HOST, waitMs, listenOn = false, mayLoseEcho = false, envelope } = options;
    return this.#inTurn(scope, station, message, () => {
      const own = { header: message.header, data: [...message.data] };
      if (own.data.length > 255 || ![to, from, own.header].every(isByte) || !own.data.every(isByte)) {
        throw new RangeError(
          'A frame holds at most 255 data bytes, and each of its values is a whole number from 0 to 255.',
        );
      }
      const outer = envelope ? this.#wrap(station, own, envelope) : own;
      const clear = encodeFrame({ destination: to, source: from, ...outer }, station.checksum);
      const wire = station.seal(clear);
      station.gate.admitAfterInjection(wire, station.open);
      const coins = station.gate.admit(own, to, station.address);
      if (to === station.address || to === BROADCAST) station.sent.add(own.header).add(outer.header);
      const replyTo = station.checksum === 'simple' ? from : HOST;
      const plan = {
        header: outer.header,
        wire,
        clear,
        replyTo,
        replyFrom: to === BROADCAST ? undefined : to,
        waitMs,
        listenOn,
        mayLoseEcho,
      };
      return this.#transact(scope, station, plan, coins);
    });
  }

  /** Sends bytes that need not be one good frame. */
  inject(
    scope: Scope,
    station: Station,
    bytes: Bytes,
    { waitMs, listenOn = false, mayLoseEcho, pause }: InjectOptions,
  ): Promise<Reply> {
    return this.#inTurn(scope, station, undefined, () => {
      const wire = [...bytes];
      if (wire.length === 0 || !wire.every(isByte))
        throw new RangeError('Inject at least one byte, each a whole number from 0 to 255.');
      const coins = station.gate.admitBytes(wire, station.address, station.open, pause?.after);
      const opened = station.open(wire);
      const clear =
        !station.linkCipher || decodeFrame(opened, station.checksum)
          ? opened
          : wire.map((byte, i) => (i < 2 ? byte : null));
      const plan = {
        header: byteAt(opened, 3),
        wire,
        clear,
        replyTo: HOST,
        replyFrom: station.address,
        waitMs,
        listenOn,
        mayLoseEcho,
      };
      return this.#transact(scope, station, plan, coins, pause);
    });
  }

  async setBaud(baud: number): Promise<void> {
    if (!this.transport.setBaud)
      throw skipped("This port's baud rate cannot be set. Use a serial or an rfc2217:// port.");
    await this.transport.setBaud(baud);
    this.calibration.baud = baud;
  }

  #wrap({ cipher, aesKey, profile }: Station, message: Message, envelope: 'intact' | 'damaged'): Message {
    if (!profile.headers?.includes(Header.EncryptedEnvelope)) throw skipped('The profile does not declare header 220.');
    if (!cipher.aes || !aesKey) throw skipped('An envelope needs --cipher and a key exchange.');
    const clear = packEnvelope(message).map((byte, i, all) =>
      envelope === 'damaged' && i === all.length - 1 ? byte ^ 1 : byte,
    );
    return { header: Header.EncryptedEnvelope, data: Array.from(cipher.aes.encrypt(aesKey, clear)) };
  }

  /** Runs one exchange at a time, each from a quiet bus. */
  async #inTurn(
    scope: Scope,
    station: Station,
    message: Message | undefined,
    work: () => Promise<Reply>,
  ): Promise<Reply> {
    const held = station.gate.hold?.(scope, message);
    if (held) await held;
    const giveUpAt = Math.max(this.#quietAt, this.clock.now()) + MAX_SETTLE_MS;
    for (;;) {
      const waitMs = Math.min(this.#quietAt, giveUpAt) - this.clock.now();
      if (this.#turn) await this.#turn.catch(() => undefined);
      else if (waitMs > 1e-6) await scope.sleep(waitMs);
      else break;
    }
    scope.assertOpen();
    if (this.lost) throw this.lost;
    const turn = work().finally(() => (this.#turn = undefined));
    this.#turn = turn;
    return turn;
  }

  async #transact(
    scope: Scope,
    station: Station,
    plan: Plan,
    coins?: number,
    pause?: InjectOptions['pause'],
  ): Promise<Reply> {
    const exchange = new Exchange(plan, station, this.calibration, this.clock);
    const write = (start: number, end: number): number => {
      const time = exchange.writing(start, end);
      this.transport.write(plan.wire.slice(start, end));
      exchange.traceRequest(start, end);
      return time;
    };
    this.#station = station;
    this.#exchange = exchange;
    if (this.strays.length > 0) this.strays = [];
    let reply: Reply;
    try {
      const firstAt = write(0, pause?.after ?? plan.wire.length);
      if (coins !== undefined) station.trace.flush();
      if (pause) {
        const wireMs = pause.after * this.calibration.byteMs;
        await scope.sleep(wireMs + pause.ms);
        const ms = write(pause.after, plan.wire.length) - firstAt - wireMs;
        const slack = this.calibration.latencyMs - this.calibration.steadyMs + this.clock.stallSince(firstAt);
        exchange.pause = { lo: Math.max(0, ms - slack), hi: ms + slack };
      }
      await exchange.completion(scope);
    } catch (error) {
      // The reply to an abandoned request may still be on its way.
      this.expectQuiet();
      throw error;
    } finally {
      this.#exchange = undefined;
      reply = exchange.conclude();
      this.#hideStrays = exchange.hasSecret && (!reply.frame || station.linkCipher !== undefined);
    }
    this.#judge(exchange, reply, plan);
    station.gate.witness(reply, coins);
    return reply;
  }

  #judge({ reception, request }: Exchange, reply: Reply, { mayLoseEcho }: Plan): void {
    this.byteCount += request.length + reply.heard;
    this.strayCount += reception.echoStart ?? 0;
    if (this.lost) throw this.lost;
    if (reply.heard > (reply.frame ? reply.bytes.length : 0))
      this.expectQuiet((reception.stamps.at(-1) ?? 0) + this.resyncMs - this.clock.now());
    if (reply.echoLost && !mayLoseEcho) {
      const heard = reply.heard ? `came back as ${hex(reply.bytes.slice(0, 20))}` : 'was not echoed';
      const error = new EchoError(
        `The request ${hex(request.slice(0, 20))} ${heard}. Check that the adaptor and the data line are plugged in, and that nothing else is talking on the bus.`,
      );
      error.collided = reply.heard > 0;
      throw error;
    }
    if (reception.echoStart !== undefined) this.calibration.echo = true;
  }

  #receive(bytes: ArrayLike<number>): void {
    if (!this.#exchange) return this.#stray(Array.from(bytes));
    this.#exchange.receive(bytes);
  }

  #stray(bytes: Bytes): void {
    this.strayCount += bytes.length;
    this.expectQuiet();
    if (this.strays.length >= MAX_STRAYS_TRACED) return;
    const shown = bytes.slice(0, MAX_STRAYS_TRACED).map((byte) => (this.#hideStrays ? null : byte));
    this.strays.push(...shown);
    const trace = this.#station?.trace ?? NO_TRACE;
    trace.add({ t: this.clock.now(), kind: 'stray', bytes: hex(shown) });
    if (this.strays.length >= MAX_STRAYS_TRACED)
      trace.add({ t: this.clock.now(), kind: 'note', text: 'Further stray bytes are left out.' });
  }
}
