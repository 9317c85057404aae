import type { Reply } from '../link/reply';
import type { Span } from '../link/span';
import type { Station } from '../link/station';
import type { BufferedEvent, EventBuffer, Meaning } from '../protocol/events';

/** Two polls in a row that differ, with no restart between them. */
export interface BufferChange {
  readonly before: EventBuffer;
  readonly after: EventBuffer;
}

/** The last poll before a restart, and the two after it. */
export type RestartPolls = Readonly<Record<'before' | 'first' | 'second', EventBuffer>>;

/**
 * How a coin or note ended. It is `counted` if it gave no event and yet raised the accept counter, and `unclear` if
 * events were lost, or if it came when the trial was over.
 */
export type Ending = Exclude<Meaning, 'status' | 'returned'> | 'unseen' | 'counted' | 'unclear';

/** One coin or note, from its feeder to its end. */
export interface Passage {
  readonly ending: Ending;
  /** All that the device reported meanwhile, oldest first. */
  readonly events: readonly BufferedEvent[];
  readonly arrival: Span;
}

/** The device has the money, or holds it. */
export const wasTaken = ({ ending }: Passage): boolean => ending === 'credit' || ending === 'held';

/** Where a validator's note is. `leaving` is on its way to the stacker or the mouth, and `refused` may end unreported. */
export type NotePlace = 'out' | 'entering' | 'held' | 'leaving' | 'refused' | 'jammed';

/** A note that was sent on from escrow: the reply to Route bill, and the events up to its end. */
export interface Routing {
  readonly reply: Reply;
  readonly events: readonly BufferedEvent[];
}

/** What keeps money out. */
export type Bar = 'mask' | 'master' | 'watchdog' | 'limit';

const HISTORIES = new WeakMap<Station, AcceptorHistory>();

/** What a run has seen of one acceptor. It outlasts a check, so that nothing is dropped between two, or shown twice. */
export class AcceptorHistory {
  /** The latest poll, and when it was sent. */
  poll: { readonly buffer: EventBuffer; readonly at: number } | undefined;
  /** The latest changes of the buffer, oldest first. */
  readonly changes: BufferChange[] = [];
  note: { readonly place: NotePlace; readonly since: number } = { place: 'out', since: 0 };

  ids: ReadonlyMap<number, string> | undefined;
  maskBytes: number | undefined;
  /** The latest restart, and a time by which the device was answering again. */
  start = { restartedAt: -1, heardAt: 0 };

  /** When money was last taken. Undefined if none has been, or the feeder has since been found not to work. */
  takenAt: number | undefined;
  /** The soonest after a restart that money was taken. */
  readyMs = Infinity;
  /** It has turned money away for a while after a restart, though it read as accepting. */
  warmsUp = false;
  /** Good money has gone astray, so one more that does proves little. */
  hasMissed = false;
  /** It may be slow to follow the host: it has not taken good money, or has taken some straight after an inhibit. */
  mayLag = false;
  /** Money has been taken only once the polls had resumed. */
  cameLate = false;
  /** The credits reported, and the coins or notes that were followed to one. */
  credits = 0;
  credited = 0;
  /** When the latest credit was reported, and the longest that one has been followed by no other. */
  creditAt = -Infinity;
  quietMs = 0;
  /** How each coin or note ended that should have been taken, and gave no event. */
  readonly vanished: Ending[] = [];
  /** The furthest that the accept counter has been ahead of the credits, since a restart. */
  lead: { readonly restartedAt: number; readonly most: number } | undefined;
  /** When the latest coin or note was reported as having ended. */
  endedAt = -Infinity;
  /** Whether a credit has been seen to come after its money had ended. Undefined until that has been looked for. */
  trails: boolean | undefined;
  /** Nothing would make it take money, so there is no use in trying long. */
  isDry = false;
  /** The master inhibit reads as on, whatever is done. */
  neverLifts = false;
  /** It rejects a coin that two enabled positions match. */
  needsOneBank = false;
  leverIsSilent = false;
  /** The coins that have given no event since it was last opened, and whether such coins come through when it is. */
  unseen = 0;
  keepsCoins: boolean | undefined;
  /** One of those coins met the master inhibit. */
  wasShut = false;

  /** The trials in which money was rightly refused, by what refused it. */
  readonly refusals = new Map<Bar, readonly Passage[]>();
  /** After a trip of the watchdog, the host did only what the rule asks of it, and this was accepted. */
  recovery: Passage | undefined;
  /** A note that was told to leave escrow by the mouth, with a result that no mishap explains. */
  returned: Routing | undefined;
  /** A cut of the supply that another check made. */
  powerCycle: RestartPolls | undefined;
  /** Whether header 227 follows header 228, so that it can show a trip. */
  showsMaster: boolean | undefined;
  /** A gap in the polls that has tripped the watchdog. */
  tripMs: number | undefined;
  /** The check that owns the watchdog has found that it does not trip. */
  neverTrips = false;

  static of(station: Station): AcceptorHistory {
    const history = HISTORIES.get(station) ?? new AcceptorHistory();
    HISTORIES.set(station, history);
    return history;
  }
}
