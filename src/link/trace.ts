import { closeSync, openSync, writeSync } from 'node:fs';
import { BenchLost, messageOf } from '../errors';

/** One line of trace.jsonl; see docs/reports.md. `t` is in milliseconds, and bytes are in hex with `**` for secrets. */
export type TraceEntry = { readonly t: number } & (
  | { readonly kind: 'start'; readonly formatVersion: number; readonly profile: string; readonly date: string }
  | { readonly kind: 'tx'; readonly bytes: string; readonly encrypted?: true }
  /** `t` is when the last byte was read; `chunks` has the time and size of each read. */
  | {
      readonly kind: 'echo' | 'rx' | 'stray';
      readonly bytes: string;
      readonly chunks?: readonly number[];
      readonly encrypted?: true;
    }
  | { readonly kind: 'check'; readonly id: string }
  /** The check is over, and what follows puts the bench in order. */
  | { readonly kind: 'tidy' }
  /** The line moved between `t` and `until`. */
  | { readonly kind: 'line'; readonly line: string; readonly active: boolean; readonly until: number }
  | { readonly kind: 'coin' }
  /** From `t` to `until`, the run waited because a rule demands it, or for the device or the rig to act. */
  | { readonly kind: 'wait'; readonly until: number; readonly for: 'rule' | 'device' }
  | { readonly kind: 'note'; readonly text: string }
);

export interface Trace {
  add(entry: TraceEntry): void;
  /** Puts all that was added on disk. */
  flush(): void;
}

export const NO_TRACE: Trace = { add: () => undefined, flush: () => undefined };

const FLUSH_MS = 100;
const FLUSH_ENTRIES = 2048;

/** Keeps microseconds, and drops the digits past them. */
export const stamp = (ms: number): number => Math.round(ms * 1000) / 1000;

/** A trace that reaches the disk within a tenth of a second, so that it outlives a killed process. */
export class FileTrace implements Trace {
  readonly #timer = setInterval(() => this.flush(), FLUSH_MS).unref();
  #fd: number | undefined;
  /** Entries are made into text only when they are written, which keeps that work from between two exchanges. */
  readonly #pending: TraceEntry[] = [];

  constructor(
    private readonly path: string,
    private readonly onError: (error: BenchLost) => void,
  ) {
    this.#fd = openSync(path, 'w');
  }

  add(entry: TraceEntry): void {
    if (this.#pending.push(entry) >= FLUSH_ENTRIES) this.flush();
  }

  flush(): void {
    const text = this.#pending
      .splice(0)
      .map((entry) => `${JSON.stringify({ ...entry, t: stamp(entry.t) })}\n`)
      .join('');
    if (!text || this.#fd === undefined) return;
    try {
      writeSync(this.#fd, text);
    } catch (error) {
      this.onError(
        new BenchLost(`${this.path}: the trace could not be written (${messageOf(error)}). Check the disk.`),
      );
    }
  }

  close(): void {
    clearInterval(this.#timer);
    this.flush();
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }
}
