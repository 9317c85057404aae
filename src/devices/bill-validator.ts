import { given, ifPossible, notApplicable } from '../errors';
import type { Reply } from '../link/reply';
import { byteAt } from '../protocol/bytes';
import {
  BillDetail,
  BillMode,
  BillStatus,
  type BufferedEvent,
  type EventBuffer,
  Route,
  showEvents,
} from '../protocol/events';
import { Header } from '../protocol/headers';
import { isBillId } from '../protocol/money';
import { Acceptor } from './acceptor';

/** The watchdog period of Part 4 §2.2.2. */
export const BILL_WATCHDOG_MS = 5000;

export const isHeld = ([type, detail]: BufferedEvent): boolean => type !== 0 && detail === BillDetail.InEscrow;
export const isCredit = ([type, detail]: BufferedEvent): boolean => type !== 0 && detail === BillDetail.Stacked;
export const isReturned = ([type, code]: BufferedEvent): boolean => type === 0 && code === BillStatus.Returned;

export class BillValidator extends Acceptor {
  readonly kind = 'bill';
  readonly pollHeader = Header.ReadBufferedBillEvents;
  protected readonly idHeader = Header.RequestBillId;
  protected readonly reportMs = 8000;

  isProgrammed(id: string): boolean {
    return isBillId(id);
  }

  protected async positionCount(): Promise<number> {
    return byteAt(await this.device.read(Header.RequestVariableSet), 0);
  }

  /** A validator that an earlier trip has left shut for good is reset. */
  override async open(positions?: readonly number[]): Promise<EventBuffer> {
    const buffer = await super.open(positions);
    if (!(await this.survey.answers(Header.RequestMasterInhibitStatus)) || (await this.master()) === 'accepting')
      return buffer;
    const mode = await ifPossible(() => this.mode());
    await this.device.reset();
    if (mode !== undefined) await ifPossible(() => this.setMode(mode));
    return super.open(positions);
  }

  /** The bits of the operating mode that the validator supports. */
  async supportedModes(): Promise<number> {
    return byteAt(await this.device.read(Header.RequestOptionFlags), 0) & (BillMode.Stacker | BillMode.Escrow);
  }

  async mode(): Promise<number> {
    return byteAt(await this.device.read(Header.RequestBillOperatingMode), 0);
  }

  setMode(mode: number): Promise<void> {
    return this.device.command(Header.ModifyBillOperatingMode, [mode]);
  }

  async requireEscrow(): Promise<void> {
    if (!((await this.supportedModes()) & BillMode.Escrow)) throw notApplicable('The option flags show no escrow.');
  }

  /** Switches escrow on or off, and leaves the stacker as it is. */
  async useEscrow(on: boolean): Promise<void> {
    const mode = await this.mode();
    const wanted = on ? mode | BillMode.Escrow : mode & ~BillMode.Escrow;
    if (wanted !== mode) await this.setMode(wanted);
  }

  /** Routes once only: a second try would meet an empty escrow. */
  async route(code: number): Promise<Reply> {
    const reply = await this.device.once(Header.RouteBill, [code]);
    return reply.kind === 'busy' ? this.device.ask(Header.RouteBill, [code]) : reply;
  }

  /** Opens the validator with escrow on, and feeds a note. Returns the events up to its being taken. */
  async escrowNote(): Promise<BufferedEvent[]> {
    await this.requireEscrow();
    await this.useEscrow(true);
    await this.open();
    return this.insertAccepted();
  }

  /** The same, for a check that needs the note to be held. */
  async holdNote(): Promise<void> {
    const events = await this.escrowNote();
    given(
      events.some(isHeld) && !events.some(isCredit),
      `The note was not held in escrow (${showEvents(events)}); see bill.escrow-stack.`,
    );
  }

  async giveBack(events: readonly BufferedEvent[]): Promise<void> {
    if (!events.some(isHeld) || events.some(isCredit)) return;
    await this.route(Route.Return);
    await this.pollUntil((event) => isReturned(event) || isCredit(event));
    this.takeEvents();
  }

  /** Opens the validator, sends it nothing for a while, and says whether it inhibited itself. */
  async tripsAfter(ms: number): Promise<boolean> {
    await this.open();
    given((await this.master()) === 'accepting', 'The master inhibit could not be lifted; see bill.master-inhibit.');
    await this.device.time.waitUntil(this.polledAt.hi + ms);
    return (await this.master()) === 'inhibited';
  }

  /** Says whether the watchdog could be made to trip. */
  async trips(): Promise<boolean> {
    if ((await this.tripsAfter(1.12 * BILL_WATCHDOG_MS)) || (await this.tripsAfter(2 * BILL_WATCHDOG_MS))) return true;
    await this.setMaster('inhibited');
    given((await this.master()) === 'inhibited', 'The master inhibit never reads as on; see bill.master-inhibit.');
    return false;
  }

  /** Trips the watchdog, for a check that needs it tripped. */
  async trip(): Promise<void> {
    given(await this.trips(), 'The watchdog did not trip; see bill.watchdog-trips.');
  }

  /** With no feeder, the watchdog is the source. */
  async raiseEvent(): Promise<boolean> {
    const before = await this.poll();
    if (this.rig.feeders('bill').length > 0) await this.giveBack(await this.insert());
    else await this.trips();
    return (await this.poll()).counter !== before.counter;
  }
}
