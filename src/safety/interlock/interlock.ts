import type { LineName, Rig } from '../../bench/lines';
import { Device, PATIENT_MS } from '../../devices/device';
import { inconclusive } from '../../errors';
import type { Bus } from '../../link/bus';
import { Scope } from '../../link/scope';
import type { Station } from '../../link/station';
import { stamp } from '../../link/trace';
import { effectOf } from '../../profile/effect';
import type { Message } from '../../protocol/envelope';
import { Header } from '../../protocol/headers';
import type { Accounts, Breach } from '../accounts';
import { RESTARTS } from '../ledger/ledger';
import { Halt, type Remedy } from './halt';
import { Lookout } from './lookout';

const LOOK_EVERY_MS = 150;
/** After a reset, or an exchange that got no answer, the hopper may be starting, or a check timing its silence. */
const LEAVE_ALONE_MS = 1000;
/** A payout of which nothing has been heard for this long is out of sight, until the hopper answers again. */
const OUT_OF_SIGHT_MS = 5000;
/** How long a check may keep the bus from a look, and from a stop, before it is cut off. */
const PATIENCE_MS = { look: 2500, stop: 150, ownLook: 30 };
const QUIET_MS = { least: 400, most: 2500 };
/** Any bowl is empty by then. */
const VIGIL_MS = 30 * 60_000;
/** A hopper that has had to be stopped this often is not tested further. */
const MOST_TRIPS = 3;

const DONE: Readonly<Record<Remedy, string>> = {
  stop: 'The interlock stopped the hopper',
  reset: 'A stop did not halt the hopper, so the interlock reset it',
  powerCut: 'Neither a stop nor a reset halted the hopper, so the interlock cut its supply and left it off',
  resetLine: 'Nothing else halted the hopper, so the interlock left its reset line active',
};
const KEPT_THE_BUS = 'It kept the bus from the interlock while coins could fall';
const PULL_THE_PLUG = 'The hopper is paying out, and nothing on this bench can stop it. PULL THE PLUG of its supply.';

/**
 * Watches a hopper from under the checks, and stops one that pays more than it was asked to. It acts between two
 * exchanges of whoever is using the bus, who waits meanwhile.
 */
export class Interlock {
  /** Is told at once what a person has to know. */
  onAlarm: (text: string) => void = () => undefined;
  /** What it has had to do, for the record. */
  readonly notes: string[] = [];
  /** What it has had to stop the hopper for. */
  trips: readonly Breach[] = [];
  /** Why the hopper cannot be tested any further. */
  retired: string | undefined;
  /** What a person has to do or know before they leave the bench. */
  lastWord: string | undefined;
  /** The lines that it has made active for good. */
  readonly heldLines = new Set<LineName>();
  /** The scope of the check that is running. */
  check: Scope | undefined;
  readonly #lookout: Lookout;
  readonly #scope: Scope;
  #busy: Promise<void> | undefined;
  #isHalting = false;
  #timer: { readonly due: number; readonly cancel: () => void } | undefined;
  #nextLookAt = 0;
  #lookedAt = 0;
  #isOpen = false;
  /** The look that is under way. A halt does not wait for its reply. */
  #looking: Scope | undefined;
  #pending: Breach | undefined;
  /** Cuts short the wait for a hopper that nothing can stop. */
  #isLetGo = false;

  constructor(
    private readonly bus: Bus,
    private readonly station: Station,
    private readonly accounts: Accounts,
    private readonly lines: Rig['lines'],
  ) {
    this.#lookout = new Lookout(bus, station, accounts);
    this.#scope = new Scope(bus.clock);
    accounts.onActivity = () => this.#schedule();
    accounts.onBreach = (breach) => this.#trip(breach);
  }

  get isActing(): boolean {
    return this.#busy !== undefined;
  }

  /** From a dispense until the hopper is seen idle, unless its status is known to be stuck or it has been switched off. */
  get mayBePaying(): boolean {
    return this.accounts.ledger.payouts.paying && !this.#isStuck && !this.retired;
  }

  /** Keeps others off the bus while it acts, and takes a baseline before the first dispense. */
  hold(scope: Scope, message: Message | undefined): Promise<void> | undefined {
    if (scope === this.#scope || scope === this.#looking) return undefined;
    if (this.#busy) return scope.race(this.#busy).then(() => this.hold(scope, message));
    if (this.heldLines.size > 0) throw inconclusive(this.retired ?? '');
    const isPayout = message !== undefined && effectOf(this.station.profile, message) === 'payout';
    if (!isPayout || this.station.profile.class !== 'hopper') return undefined;
    const byValue = message.header === Header.DispenseHopperValue && !this.accounts.hasDispensed;
    return !this.#isOpen || byValue ? this.open(scope, byValue) : undefined;
  }

  /** Throws if a command, or the move of a line, could make a hopper that has run away pay again. */
  veto(what: 'payout' | keyof typeof RESTARTS): void {
    const [first] = this.trips;
    if (first && what === 'payout')
      throw inconclusive(`Nothing more is dispensed, since a payout went out of control; see ${first.id}.`);
    if (what === 'payout' || this.#isHalting) return;
    if (this.heldLines.size > 0) throw inconclusive(this.retired ?? '');
    if (this.trips.some(({ id, after }) => id === 'ledger.payouts' && after === RESTARTS[what]))
      throw inconclusive(`This needs a restart, and coins fall after ${RESTARTS[what]}; see ledger.payouts.`);
  }

  /** Takes the readings from which the ledger counts. */
  async open(scope: Scope, byValue = this.#lookout.kind.unit === 'value'): Promise<void> {
    this.#isOpen = true;
    if (byValue) await this.#lookout.learnWorths(scope, PATIENT_MS);
    if (!(await this.#lookout.look(scope, PATIENT_MS))) await this.#lookout.look(scope, PATIENT_MS);
  }

  /** Brings the ledger up to date, and waits for whatever that sets off. */
  async look(scope: Scope): Promise<void> {
    if (this.#isOpen && !this.retired) await this.#lookout.look(scope, PATIENT_MS, 1);
    await this.idle(scope);
  }

  /** Stops a payout that nothing is wrong with, but that nobody is following any more. */
  async stop(scope: Scope): Promise<void> {
    await this.idle(scope);
    void this.#act(() => this.#halt(undefined));
    await this.idle(scope);
  }

  /** Waits until the hopper has been still for longer than it takes over a coin. */
  async rest(scope: Scope): Promise<void> {
    const { clock } = this.bus;
    await this.idle(scope);
    while (clock.now() < this.#watchUntil) {
      await scope.sleep(Math.min(LOOK_EVERY_MS, this.#watchUntil - clock.now()) + 1);
      if (clock.now() >= this.#watchUntil) await this.look(scope);
      await this.idle(scope);
    }
  }

  /** Ends the watch, once the hopper is at rest or nothing more can be done. `stopped` says that the person wants to go. */
  async close(stopped: AbortSignal): Promise<void> {
    const letGo = (): void => void (this.#isLetGo = true);
    if (stopped.aborted) letGo();
    stopped.addEventListener('abort', letGo);
    while (this.#busy) await this.#busy;
    stopped.removeEventListener('abort', letGo);
    this.#scope.close(new Error('The watch has ended.'));
    this.#timer?.cancel();
  }

  async idle(scope: Scope): Promise<void> {
    while (this.#busy) await scope.race(this.#busy);
  }

  get #isStuck(): boolean {
    return this.trips.some(({ id }) => id === 'ledger.payout-ends');
  }

  get #quietMs(): number {
    const { slowestCoinMs = Infinity } = this.accounts.ledger.payouts;
    return Math.min(QUIET_MS.most, Math.max(QUIET_MS.least, 2.5 * slowestCoinMs));
  }

  get #watchUntil(): number {
    const { activeAt = -Infinity, movedAt = -Infinity } = this.accounts.ledger.payouts;
    const isOurs = this.accounts.hasDispensed || this.accounts.discrepancies.length > 0;
    if (!isOurs || this.retired || this.bus.lost || this.#scope.closedBy) return -Infinity;
    return (this.#isStuck ? movedAt : activeAt) + (this.mayBePaying ? OUT_OF_SIGHT_MS : this.#quietMs);
  }

  #schedule(): void {
    const { clock } = this.bus;
    const now = clock.now();
    // A look that has queued behind a reset would keep the bus for as long as a reply may take.
    if (this.accounts.lastHeader === Header.ResetDevice) this.#looking?.close(new Error('It is starting.'));
    if (this.#busy || now >= this.#watchUntil) return;
    const { suspect } = this.accounts.ledger.payouts;
    if (!this.#timer) this.#lookedAt = now;
    const due = suspect ? now : Math.max(this.#nextLookAt, now + LOOK_EVERY_MS);
    if (this.#timer && this.#timer.due <= due) return;
    this.#timer?.cancel();
    this.#timer = { due, cancel: clock.after(due - now, () => this.#onTimer()) };
  }

  #onTimer(): void {
    const { clock } = this.bus;
    const now = clock.now();
    const { missedAt, lastHeader } = this.accounts;
    const mayBeMute = missedAt !== undefined || lastHeader === Header.ResetDevice;
    const isLeftAlone = mayBeMute && now < this.#lookedAt + LEAVE_ALONE_MS;
    this.#timer = isLeftAlone
      ? { due: now + LOOK_EVERY_MS, cancel: clock.after(LOOK_EVERY_MS, () => this.#onTimer()) }
      : undefined;
    if (isLeftAlone || this.#busy || now >= this.#watchUntil) return;
    void this.#act(async () => {
      const scope = (this.#looking = new Scope(clock));
      await this.#seize(PATIENCE_MS.look, () => this.#lookout.look(scope, PATIENT_MS, LOOK_EVERY_MS / 2));
      // A slow hopper must still have time for the check.
      this.#nextLookAt = clock.now() + Math.min(LEAVE_ALONE_MS, 2 * (clock.now() - now));
    });
  }

  #trip(breach: Breach): void {
    if (!breach.urgent || this.#isHalting || this.#pending || this.#scope.closedBy) return;
    if (this.trips.length < MOST_TRIPS) this.trips = [...this.trips, breach];
    if (this.heldLines.size > 0 || (this.#isLetGo && this.lastWord)) return;
    this.#pending = breach;
    // The look may itself be waiting for the bus, and then cannot be woken.
    this.bus.clock.after(PATIENCE_MS.stop, () => this.#pending && this.#cutOff(KEPT_THE_BUS));
    if (!this.#busy) return void this.#act(() => Promise.resolve());
    const looking = this.#looking;
    this.bus.clock.after(PATIENCE_MS.ownLook, () => {
      looking?.close(new Error('A halt is due.'));
    });
  }

  /** Has the bus for some work, and then for any halt that has become due. */
  #act(work: () => Promise<void>): Promise<void> {
    const all = async (): Promise<void> => {
      // Whoever set this off is still in the middle of an exchange.
      await this.#scope.sleep(0);
      // A fault of the bench is for the check, or the tidying after it, to meet and report.
      await work().catch(() => undefined);
      while (this.#pending) await this.#halt(this.#pending).catch(() => undefined);
    };
    return (this.#busy = all()
      .catch(() => undefined)
      .finally(() => {
        this.#busy = undefined;
        this.#schedule();
      }));
  }

  async #seize<T>(patienceMs: number, work: () => Promise<T>): Promise<T> {
    const { requests } = this.accounts;
    const cancel = this.bus.clock.after(patienceMs, () => {
      if (this.accounts.requests === requests) this.#cutOff(KEPT_THE_BUS);
    });
    return work().finally(cancel);
  }

  #cutOff(why: string): void {
    const [breach] = this.trips;
    this.check?.close(inconclusive(`${why}${breach ? `; see ${breach.id}` : ''}.`));
  }

  async #halt(breach: Breach | undefined): Promise<void> {
    const { bus, station, accounts } = this;
    const device = new Device(bus, station, this.#scope);
    const onRemedy = (remedy: Remedy): void => {
      // What a stop makes of a payout that never ends would give the check a second, false finding.
      if (remedy !== 'stop' || breach?.id === 'ledger.payout-ends')
        this.#cutOff('The interlock had to halt the hopper');
    };
    const means = { scope: this.#scope, lookout: this.#lookout, quietMs: this.#quietMs };
    const halt = new Halt(
      { ...means, device, accounts, holdLine: (name) => this.#holdLine(name), onRemedy },
      breach !== undefined,
    );
    [this.#pending, this.#isHalting] = [undefined, true];
    try {
      const remedy = await this.#seize(PATIENCE_MS.stop, () => halt.run());
      if (remedy === 'stop' || remedy === 'reset') await device.unlock(device.promptMs);
      if (breach || (remedy !== 'stop' && remedy !== 'reset')) this.#report(breach, remedy);
      for (let waitedMs = 0; !remedy && !this.#isLetGo && waitedMs < VIGIL_MS; waitedMs += QUIET_MS.most)
        if (await halt.comesToRest(QUIET_MS.most)) break;
    } finally {
      this.#isHalting = false;
    }
  }

  async #holdLine(name: LineName): Promise<boolean> {
    const line = this.lines.get(name);
    if (!line) return false;
    const t = this.bus.clock.now();
    if (line.driver === 'operator') this.onAlarm('The hopper is paying out, and will not stop.');
    const edge = await this.accounts.move(name, true, false, () => line.move(true));
    line.keep?.();
    this.heldLines.add(name);
    this.station.trace.add({ t, kind: 'line', line: name, active: true, until: stamp(edge.hi) });
    return true;
  }

  #report(breach: Breach | undefined, remedy: Remedy | undefined): void {
    const cause = breach?.reason ?? 'a payout had to be ended';
    const see = `see ${breach?.id ?? 'hopper.stop-halts'}`;
    const text = remedy ? `${DONE[remedy]}: ${cause}.` : PULL_THE_PLUG;
    if (!this.notes.includes(text)) this.notes.push(text);
    this.station.trace.add({ t: this.bus.clock.now(), kind: 'note', text });
    this.onAlarm(text);
    if (!remedy || this.heldLines.size > 0) {
      this.lastWord = text;
      this.retired = `The hopper would not stop, and is not tested further; ${see}.`;
    } else if (this.trips.length >= MOST_TRIPS) {
      this.retired = `The hopper keeps paying unasked, and is not tested further; ${see}.`;
    }
  }
}
