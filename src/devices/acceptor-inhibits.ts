import { ifPossible } from '../errors';
import { type Bytes, byteAt, filled, maskOf, toNumber } from '../protocol/bytes';
import type { EventBuffer } from '../protocol/events';
import { Header } from '../protocol/headers';
import type { AcceptorHistory, RestartPolls } from './acceptor-history';
import { Poller } from './acceptor-poller';
import { AcceptorTable } from './acceptor-table';
import type { Controls } from './controls';
import type { Device } from './device';
import type { Survey } from './survey';

/** How long a self-test may keep a device that answers from accepting, unless its profile allows longer. */
const SELF_TEST_MS = 35_000;
const LIFT_AGAIN_MS = 200;
/** How long the master inhibit may take to lift at any other time. */
const LIFT_MS = 1000;
const LONG_OFF_MS = 10_000;
const LATE_RESET_MS = 1000;

export type MasterState = 'accepting' | 'inhibited';

/** Opens and shuts an acceptor, and restarts it with nothing inside. */
export abstract class Gatekeeper extends Poller {
  #table: AcceptorTable | undefined;

  constructor(
    device: Device,
    protected readonly survey: Survey,
    protected readonly rig: Controls,
    history: AcceptorHistory,
  ) {
    super(device, history);
  }

  get table(): AcceptorTable {
    return (this.#table ??= new AcceptorTable(this.kind, this.device, this.survey, this.history));
  }

  /** The time by which the self-test that follows the latest restart must be over. */
  get selfTestEnd(): number {
    const { history, device } = this;
    const { restartedAt } = device;
    const limit = restartedAt + device.restartLimitMs();
    if (history.start.restartedAt !== restartedAt)
      history.start = { restartedAt, heardAt: Math.min(device.time.now(), limit) };
    return Math.max(limit, history.start.heardAt + SELF_TEST_MS);
  }

  abstract get canFeed(): boolean;
  abstract isHandFed(): boolean;

  /** Sees out whatever is inside, and says whether that could be done. */
  abstract clear(): Promise<boolean>;

  /** The same, for a check that cannot go on without. */
  abstract empty(): Promise<void>;

  ids(): Promise<ReadonlyMap<number, string>> {
    return this.table.ids();
  }

  mask(): Promise<Bytes> {
    return this.device.read(Header.RequestInhibitStatus);
  }

  /** Enables the positions given, or all of them. */
  async enable(positions?: readonly number[]): Promise<void> {
    const length = await this.table.maskBytes();
    await this.device.command(Header.ModifyInhibitStatus, positions ? maskOf(positions, length) : filled(length, 255));
  }

  async master(): Promise<MasterState> {
    return byteAt(await this.device.read(Header.RequestMasterInhibitStatus), 0) & 1 ? 'accepting' : 'inhibited';
  }

  /** The same, for a step that can do without. */
  async masterIfKnown(): Promise<MasterState | undefined> {
    return (await this.survey.answers(Header.RequestMasterInhibitStatus)) ? ifPossible(() => this.master()) : undefined;
  }

  setMaster(state: MasterState): Promise<void> {
    return this.device.command(Header.ModifyMasterInhibitStatus, [state === 'accepting' ? 1 : 0]);
  }

  /** Lifts the master inhibit, again and again while a self-test may hold it on. Says whether it is off. */
  async lift(
    wait = (ms: number): Promise<void> => this.pollFor(ms),
    isPatient = !this.history.neverLifts,
  ): Promise<boolean> {
    const { time } = this.device;
    const canSet = await this.survey.answers(Header.ModifyMasterInhibitStatus, [1]);
    const deadline = isPatient ? Math.max(this.selfTestEnd, time.now() + LIFT_MS) : 0;
    for (;;) {
      if (canSet) await ifPossible(() => this.setMaster('accepting'));
      if ((await this.masterIfKnown()) !== 'inhibited') return true;
      if (time.now() >= deadline) return false;
      await wait(LIFT_AGAIN_MS);
    }
  }

  /** Brings the device to accept, from any state. One that an earlier check has left shut for good is reset. */
  async open(positions?: readonly number[]): Promise<EventBuffer> {
    const { history, device } = this;
    await this.table.maskBytes();
    await this.empty();
    await this.#markLead();
    // A feeder can try again and again during a self-test. A person is rather kept waiting.
    if (history.warmsUp && this.isHandFed())
      await this.pollFor(Math.min(device.restartedAt + history.readyMs, this.selfTestEnd) - device.time.now());
    if (!(await this.lift()) && !history.neverLifts) {
      await ifPossible(() => this.restart());
      history.neverLifts = !(await this.lift());
    }
    await this.keepAwake();
    await ifPossible(() => this.enable(positions ?? this.usualPositions));
    // A device may queue an event on its first poll, or on being enabled (Part 2 §3.27.1).
    return this.poll();
  }

  /** Restarts the device once nothing is inside, by any means unless one is given. */
  async restart(means = (): Promise<void> => this.rig.restart()): Promise<void> {
    await ifPossible(() => this.poll());
    if (this.history.note.place !== 'out') await this.empty();
    await means();
  }

  /** Sends Reset device. Firmware may answer on for a moment, so a finding is tried again with a pause. */
  async reset(isSlow: boolean): Promise<void> {
    await this.device.reset();
    if (!isSlow) return;
    await this.device.time.pause(LATE_RESET_MS);
    await this.device.comesBack();
  }

  /** Restarts the device, and reads its buffer before and after. */
  async restartPolled(means: () => Promise<void>): Promise<RestartPolls> {
    let before = await this.poll();
    await this.restart(async () => ((before = await this.poll()), means()));
    return { before, first: await this.poll(), second: await this.poll() };
  }

  /** Cycles the supply. Logic can outlive the replies, so a finding is tried again with a long rest. */
  async cyclePower(isLong: boolean): Promise<void> {
    const { time } = this.device;
    await this.rig.cutPower();
    if (isLong) await time.pause(LONG_OFF_MS);
    await this.rig.restorePower();
  }

  /**
   * Restarts the device, and opens it without a single poll. Says whether it then reads as accepting. That is waited
   * for, unless it is known how soon after a restart it takes money.
   */
  async openUnpolled(readyMs?: number): Promise<boolean> {
    const { device } = this;
    const pause = (ms: number): Promise<void> => device.time.excuse(() => device.time.pause(ms));
    await this.table.maskBytes();
    await this.restart();
    await pause(Math.min(device.restartedAt + (readyMs ?? 0), this.selfTestEnd) - device.time.now());
    await this.#markLead();
    await ifPossible(() => this.enable(this.usualPositions));
    return this.lift(pause, readyMs === undefined);
  }

  /** Reads an audit counter, for a step that can do without. It is NaN if there is none. */
  async audited(header: number): Promise<number> {
    const count = (await this.survey.has(header)) ? await ifPossible(() => this.device.read(header)) : undefined;
    return count ? toNumber(count.slice(0, 3)) : NaN;
  }

  /** Whether the accept counter has come further ahead of the credits than before. `settle` lets those come. */
  protected async countsUncredited(settle?: () => Promise<unknown>): Promise<boolean> {
    const { history, device } = this;
    const { restartedAt } = device;
    const count = await this.audited(Header.RequestAcceptCounter);
    if (Number.isNaN(count)) return false;
    const lead = (): number => count - history.credits;
    const most = (): number | undefined => (history.lead?.restartedAt === restartedAt ? history.lead.most : undefined);
    const isAhead = (): boolean => lead() > (most() ?? Infinity);
    if (isAhead()) await settle?.();
    const hasGained = isAhead();
    history.lead = { restartedAt, most: Math.max(lead(), most() ?? -Infinity) };
    return hasGained;
  }

  async #markLead(): Promise<void> {
    if (this.canFeed && this.history.lead?.restartedAt !== this.device.restartedAt) await this.countsUncredited();
  }

  /** The positions to enable when any will do. */
  protected get usualPositions(): number[] | undefined {
    return this.history.needsOneBank ? this.rig.feeders(this.kind) : undefined;
  }
}
