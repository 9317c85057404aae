/** An estimate, with no more digits than it deserves. */
export function roughly(ms: number): string {
  const minutes = Math.round(ms / 60_000);
  if (ms < 90_000) return `about ${Math.max(5, Math.round(ms / 5000) * 5)} s`;
  return minutes < 120 ? `about ${minutes} min` : `about ${Math.round(minutes / 6) / 10} h`;
}

/** What a rehearsal says of one check. */
export interface Step {
  readonly ms: number;
  /** The coins or notes that it moves. */
  readonly pieces: number;
}

/** Until about this much has gone by, the rehearsal counts for more than the pace so far. */
const PRIOR_MS = 60_000;
/** One step that overran by far, as when a person went for a coffee, says little of the rest. */
const MAX_OVERRUN = 5;
/** Fewer coins or notes than this show no rate. */
const TELLING_PIECES = 3;

/**
 * One device's checks, and the time that they have left. The link's pace is learnt from the checks that move no money.
 * What the device and its feeder take over each coin or note, beyond what its twin does, is learnt from the others.
 */
export class Itinerary {
  readonly #ahead: Map<string, Step>;
  #current: (Step & { readonly began: Step }) | undefined;
  #expectedMs = PRIOR_MS;
  #tookMs = PRIOR_MS;
  /** The extra time of each piece so far. */
  readonly #extras: number[] = [];

  /** `soFar` gives the time, and the pieces that the run has moved. `firstExtraMs` holds until those tell. */
  constructor(
    steps: Iterable<readonly [id: string, step: Step]>,
    private readonly soFar: () => Step,
    private readonly firstExtraMs = 0,
  ) {
    this.#ahead = new Map(steps);
  }

  get stepsAhead(): number {
    return this.#ahead.size;
  }

  get leftMs(): number {
    const pace = this.#tookMs / this.#expectedMs;
    // Most pieces go to a counter's wrap, which spends less on each than a check that watches afterwards.
    const extras = this.#extras.length < TELLING_PIECES ? [] : this.#extras.toSorted((a, b) => a - b);
    const extraMs = extras[extras.length >> 2] ?? this.firstExtraMs;
    const cost = ({ ms, pieces }: Step): number => (pieces > 0 ? Math.max(ms / 2, ms + pieces * extraMs) : pace * ms);
    const ahead = [...this.#ahead.values()].reduce((sum, step) => sum + cost(step), 0);
    const step = this.#current;
    if (!step) return ahead;
    const done = this.#since(step.began);
    const isSteady = done.pieces >= TELLING_PIECES;
    return ahead + Math.max(0, (isSteady ? (done.ms * step.pieces) / (done.pieces - 0.5) : cost(step)) - done.ms);
  }

  /** Says whether the step is on the itinerary. */
  begin(id: string): boolean {
    const step = this.#ahead.get(id);
    this.#current = step && { ...step, began: this.soFar() };
    return this.#ahead.delete(id);
  }

  /** A step that was not `decided` may have been cut short, or drawn out, so nothing is learnt from it. */
  end(decided: boolean): void {
    const step = this.#current;
    this.#current = undefined;
    if (!step || !decided) return;
    const { ms, pieces } = this.#since(step.began);
    if (step.pieces === 0) {
      this.#expectedMs += step.ms;
      this.#tookMs += Math.min(ms, MAX_OVERRUN * step.ms);
    } else for (let i = 0; i < pieces; i++) this.#extras.push((ms - step.ms) / pieces);
  }

  #since(then: Step): Step {
    const { ms, pieces } = this.soFar();
    return { ms: ms - then.ms, pieces: pieces - then.pieces };
  }
}
