import type { CheckRecord } from '../record/schema';
import type { Check } from './check';
import type { Session } from './session';

/** What a Jest run is given by whoever started it: the program, or the global set-up of plain Jest. */
export interface Host {
  readonly sessions: readonly Session[];
  /** The suite files that the program's single test file is to load. */
  readonly files?: readonly string[];
  readonly onDeclared?: (check: Check) => void;
  /** A suite file that threw as it loaded. */
  readonly onUnloadable?: (file: string, error: unknown) => void;
  readonly onStart?: (session: Session, check: Check) => void;
  readonly onResult?: (session: Session, result: CheckRecord) => void;
  readonly onCrash: (error: unknown) => void;
}

/** Jest runs in band, so its environment shares this process, though not always this copy of the module. */
export const HOST = Symbol.for('cctalk-hil.host');

export const setHost = (host: Host | undefined): boolean => Reflect.set(globalThis, HOST, host);
export const getHost = (): Host | undefined => Reflect.get(globalThis, HOST) as Host | undefined;
