import type { LineName } from '../bench/lines';
import type { Clock } from '../link/clock';
import type { Reply } from '../link/reply';
import type { Trace } from '../link/trace';
import type { Profile } from '../profile/schema';
import type { Message } from '../protocol/envelope';
import { COMMANDS, Header } from '../protocol/headers';
import type { Discrepancy } from './ledger/entry';
import { Ledger, STALLED_MS } from './ledger/ledger';

/** For this long after a request that got no answer, a reply may be the late one to that. */
const LATE_REPLY_MS = 1200;
const COUNTS: readonly number[] = [Header.RequestHopperDispenseCount, Header.RequestIndexedHopperDispenseCount];

/** A discrepancy, with the moment at which it first showed. */
export interface Breach extends Discrepancy {
  /** On the run's clock, as in the trace. */
  readonly at: number;
  /** The check that was running, or had just run. */
  readonly during: string | undefined;
}

/** What a check may read of the ledger. */
export interface Balance {
  /** `seen` is absent where the bench has no exit sensor. */
  readonly coins: { readonly asked: number; readonly counted: number; readonly seen: number | undefined };
  readonly fed: number;
  readonly credited: number;
  readonly discrepancies: readonly Breach[];
  /** When the exit sensor saw each coin between two recent moments. */
  seenBetween(from: number, to: number): number[];
}

/** One device's ledger in a run. The guard shows it every exchange, and custody every move of the rig. */
export class Accounts implements Balance {
  readonly ledger: Ledger;
  readonly discrepancies: Breach[] = [];
  readonly openedAt: number;
  during: string | undefined;
  /** How often the ledger has objected, beyond doubt. */
  objections = 0;
  requests = 0;
  /** Requests other than reads, and moves of the rig. */
  stirs = 0;
  hasDispensed = false;
  /** That of the latest exchange. */
  lastHeader: number | undefined;
  /** When the latest exchange ended, if nothing answered it. */
  missedAt: number | undefined;
  /** When each header was last answered with data. */
  readonly readAt = new Map<number, number>();
  onBreach: (breach: Breach) => void = () => undefined;
  onActivity: () => void = () => undefined;
  #request: Message | undefined;
  /** When the latest coins were seen. */
  #seenAt: number[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly trace: Trace,
    readonly hasSensor: boolean,
    private readonly profile: Profile,
  ) {
    this.ledger = new Ledger({
      whole: true,
      stallMs: Math.max(STALLED_MS, 1.25 * (profile.hopper.payoutTimeoutMs ?? 0)),
      report: (entry) => entry.kind === 'discrepancy' && this.#enter(entry),
    });
    this.openedAt = clock.now();
  }

  get coins(): Balance['coins'] {
    const { asked, counted, seen } = this.ledger.payouts;
    return { asked, counted, seen: this.hasSensor ? seen.total : undefined };
  }

  get fed(): number {
    return this.ledger.credits.fed;
  }

  get credited(): number {
    return this.ledger.credits.credited;
  }

  seenBetween(from: number, to: number): number[] {
    return this.#seenAt.filter((at) => at > from && at <= to);
  }

  /** `request` is absent if it is not for this device, or cannot be read. `coins` is what a payout was charged. */
  asked(request: Message | undefined, coins?: number): void {
    this.#request = request;
    this.requests++;
    if (!request) return;
    if (COMMANDS.get(request.header)?.effect !== 'read') this.stirs++;
    this.ledger.asked(request, this.clock.now(), coins);
    if (coins === undefined) return;
    this.hasDispensed = true;
    this.onActivity();
  }

  answered({ header, kind, frame }: Reply): void {
    const now = this.clock.now();
    // Three bytes that answer another request could pass for a leap of the count.
    const mayBeLate = header !== this.lastHeader && now - (this.missedAt ?? -Infinity) < LATE_REPLY_MS;
    // What a device makes of another class's command says nothing of its money.
    const classes = COMMANDS.get(header)?.classes ?? [];
    const isForeign = classes.length > 0 && !classes.includes(this.profile.class);
    // The reply to an envelope is encrypted.
    if (this.#request?.header === header && !isForeign && !(mayBeLate && COUNTS.includes(header))) {
      if (kind === 'data') this.readAt.set(header, now);
      this.ledger.answered(this.#request, frame, now);
    }
    [this.lastHeader, this.missedAt] = [header, frame ? undefined : now];
    this.onActivity();
  }

  /** Books a move of a line, around the move itself. */
  async move<T>(name: LineName, active: boolean, byHand: boolean, move: () => Promise<T>): Promise<T> {
    this.stirs++;
    this.ledger.lineWillMove(name, active, this.clock.now(), byHand);
    try {
      return await move();
    } finally {
      this.ledger.lineMoved(name, active, this.clock.now());
      this.onActivity();
    }
  }

  coinSeen(): void {
    this.trace.add({ t: this.clock.now(), kind: 'coin' });
    this.#seenAt = [...this.#seenAt.slice(-255), this.clock.now()];
    this.ledger.coinSeen(this.clock.now());
    this.onActivity();
  }

  /** One runaway is one breach, with its latest figures. */
  #enter(found: Discrepancy): void {
    const { discrepancies, during } = this;
    const same = discrepancies.find(
      (one) =>
        one.id === found.id && one.during === during && one.after === found.after && !one.doubtful === !found.doubtful,
    );
    if (!found.doubtful) this.objections++;
    const breach = { ...found, during, at: this.clock.now() };
    if (!same) discrepancies.push(breach);
    else if (found.urgent || !same.urgent) Object.assign(same, breach, { at: same.at });
    this.trace.add({ t: breach.at, kind: 'note', text: `${found.id}: ${found.reason}.` });
    this.onBreach(breach);
  }
}
