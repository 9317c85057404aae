import type { Step } from '../../reporters/itinerary';
import { type Line, type LineFacts, type LineName, type RigFacts, feederOf } from '../../src/bench/lines';
import type { Check } from '../../src/check/check';
import type { Cipher } from '../../src/cipher/cipher';
import { STAND_IN } from '../../src/cipher/stand-in';
import type { Clock } from '../../src/link/clock';
import type { Run } from '../../src/runner/run';
import type { Session } from '../../src/runner/session';
import { instructionsFor } from '../../rigs/instructions';
import { simulatedSite } from './simulated-site';
import type { Site, Wiring } from './site';
import { runOn } from './start';

/** How long a move takes: a person reads, acts and presses Enter; a shell command starts and ends. */
const MOVE_MS = { operator: 5000, command: 300, arduino: 3, simulated: 0 } as const;

/** What one device's part in a run took, on its twin. */
export interface Rehearsal {
  readonly steps: Map<string, Step>;
  /** How often each line was made active. */
  readonly uses: Map<LineName, number>;
  prompts: number;
  coinsPaid: number;
}

export const newRehearsal = (): Rehearsal => ({ steps: new Map(), uses: new Map(), prompts: 0, coinsPaid: 0 });

/** The coins and notes that have been fed to a device, or paid by it. */
export const piecesMoved = ({ custody: { accounts } }: Session): number =>
  accounts.fed + Math.max(accounts.coins.counted, accounts.coins.seen ?? 0);

/** A twin's rig with just the lines of a real one, each as slow as its driver. */
export function likeRig(
  real: Omit<RigFacts, 'unusable'>,
  { rig: twin }: Wiring,
  clock: Clock,
  tally: Rehearsal,
): Wiring {
  const like = (name: LineName, line: LineFacts): Line => {
    let isHeld = false;
    // A twin has three feeders, of which any will do to stand in for another.
    const target = twin.lines.get(name) ?? twin.lines.get(`${feederOf(name)?.kind ?? 'coin'}1`);
    const move: Line['move'] = async (active, momentary) => {
      const { pulse, release } = instructionsFor(name);
      const takesTime = line.driver !== 'operator' || active || isHeld;
      isHeld = active && release !== undefined && !(momentary && pulse);
      const lo = clock.now();
      if (active) tally.uses.set(name, (tally.uses.get(name) ?? 0) + 1);
      if (takesTime && line.driver === 'operator') tally.prompts++;
      if (takesTime) await clock.alarm(MOVE_MS[line.driver]).rung;
      await target?.move(active);
      return { lo, hi: clock.now() };
    };
    return { ...line, move };
  };
  const lines = new Map([...real.lines].map(([name, line]) => [name, like(name, line)]));
  const watchExit = real.hasExitSensor ? twin.watchExit : undefined;
  const ask = <T>(answer: T): Promise<T> => (tally.prompts++, Promise.resolve(answer));
  const operator = {
    instruct: () => ask(undefined),
    seesReadyLamp: async () => ask((await twin.operator?.seesReadyLamp()) ?? true),
  };
  return {
    rig: { lines, watchExit, operator: real.hasOperator ? operator : undefined },
    rigFacts: { lines, hasExitSensor: !!watchExit, hasOperator: real.hasOperator, unusable: new Map() },
  };
}

/** The maker's own code is left alone: the stand-in takes the place of each part that they gave. */
const standInFor = ({ dispense, link, aes }: Cipher = {}): Cipher => ({
  dispense: dispense && STAND_IN.dispense,
  link: link && STAND_IN.link,
  aes: aes && STAND_IN.aes,
});

/** Runs what a run is about to do on its devices' twins, in virtual time. Nothing touches the bench. */
export async function rehearse(run: Run, checksOf: (index: number) => readonly Check[]): Promise<Rehearsal[]> {
  const { allow, maxCoins, filter, cipher } = run.settings;
  const profiles = run.sessions.map(({ profile }) => profile);
  const tallies = profiles.map(newRehearsal);
  const twins = simulatedSite(profiles);
  const wire: Site['wire'] = async () =>
    (await twins.wire(profiles)).flatMap((wiring, i) => {
      const [session, tally] = [run.sessions[i], tallies[i]];
      if (!session || !tally) return [];
      const { lines, watchExit, operator } = session.custody.rig;
      return [likeRig({ lines, hasExitSensor: !!watchExit, hasOperator: !!operator }, wiring, twins.bus.clock, tally)];
    });
  const rehearsal = await runOn({ ...twins, wire }, profiles, [], {
    allow,
    maxCoins,
    filter,
    cipher: standInFor(cipher),
  });
  await rehearsal.prepare();
  for (const [i, tally] of tallies.entries()) {
    const session = rehearsal.sessions[i];
    if (!session) continue;
    for (const check of checksOf(i)) {
      run.brake.signal.throwIfAborted();
      const before = piecesMoved(session);
      const { durationMs } = await session.run(check);
      tally.steps.set(check.id, { ms: durationMs, pieces: piecesMoved(session) - before });
    }
    tally.coinsPaid = twins.simulation.twins[i]?.coinsPaid ?? 0;
  }
  return tallies;
}
