import type { Trace, TraceEntry } from '../link/trace';

/** The entries kept on each side of an anomaly: about ten exchanges. */
const CONTEXT = 30;
/** Keeps a trace under some 6 MB, however bad the device. Later anomalies are still counted. */
const MAX_ENTRIES = 50_000;

/** A trace that, while it is thinned, keeps only what surrounds each anomaly. */
export class BoundedTrace implements Trace {
  readonly #ring = new Array<TraceEntry>(CONTEXT);
  #held = 0;
  #toKeep = Infinity;
  #written = 0;

  constructor(private readonly inner: Trace) {}

  add(entry: TraceEntry): void {
    if (this.#toKeep-- > 0) this.#write(entry);
    else this.#ring[this.#held++ % CONTEXT] = entry;
  }

  thin(): void {
    this.#toKeep = CONTEXT;
  }

  /** Keeps what came just before now, and what comes just after. */
  mark(t: number, text: string): void {
    if (this.#written >= MAX_ENTRIES) return;
    this.#drain();
    this.#write({ t, kind: 'note', text });
    this.#toKeep = CONTEXT;
  }

  /** Keeps the last entries, and everything from now on. */
  resume(): void {
    this.#drain();
    this.#toKeep = Infinity;
  }

  flush(): void {
    this.inner.flush();
  }

  #drain(): void {
    const first = Math.max(0, this.#held - CONTEXT);
    for (let i = first; i < this.#held; i++) {
      const entry = this.#ring[i % CONTEXT];
      if (entry && i === first && first > 0)
        this.#write({ t: entry.t, kind: 'note', text: `${first} entries are left out.` });
      if (entry) this.#write(entry);
    }
    this.#held = 0;
  }

  #write(entry: TraceEntry): void {
    this.#written++;
    this.inner.add(entry);
  }
}
