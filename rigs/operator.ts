import { type MoveLine, type Operator, type SwitchName, feederOf, isSwitch } from '../src/bench/lines';
import type { BenchLine } from '../src/bench/load';
import { BenchError } from '../src/errors';
import { Scope } from '../src/link/scope';
import { type Span, exactly } from '../src/link/span';
import { printable } from '../src/text';
import { type LineDriver, settle } from './driver';
import type { Prompter } from './prompter';

type Instructions = readonly [assert: string, release?: string];

const addressInput = (input: number, worth: number): Instructions => [
  `Set address-select input ${input} (worth ${worth}).`,
  `Clear address-select input ${input} (worth ${worth}).`,
];

const INSTRUCTIONS: Readonly<Record<SwitchName, Instructions>> = {
  powerCut: ["Switch the device's supply off.", "Switch the device's supply on."],
  reset: ['Connect the /RESET input to 0 V, and keep it there.', 'Disconnect the /RESET input from 0 V.'],
  address1: addressInput(1, 1),
  address2: addressInput(2, 2),
  address3: addressInput(3, 4),
  optoBlock: ['Block the beam with a strip of card, and leave it there.', 'Take the card out of the beam.'],
  optoLight: ['Shine a light on the exit sensor, and keep it there.', 'Take the light away from the exit sensor.'],
  lowLevel: ['Make the low-level sensor read nearly empty.', 'Make the low-level sensor read that there are coins.'],
  highLevel: ['Make the high-level sensor read nearly full.', 'Make the high-level sensor read that there is room.'],
  starve: ['Take all the coins out of the hopper.', 'Put the coins back in the hopper.'],
  coinReturn: ['Press the coin return lever, and hold it.', 'Let go of the coin return lever.'],
};

function instructionsFor({ name, address }: BenchLine): Instructions {
  const feeder = feederOf(name);
  const [assert, release]: Instructions = isSwitch(name)
    ? INSTRUCTIONS[name]
    : [`Insert one ${feeder?.kind === 'bill' ? 'note' : 'coin'} of position ${feeder?.position}.`];
  const device = address === undefined ? '' : `Device ${address}: `;
  return [device + assert, release && device + release];
}

const thenEnter = (text: string): string => `${text} Then press Enter.`;

/** Lines that a person at the terminal moves, and the questions that only a person can answer. */
export class OperatorRig implements LineDriver, Operator {
  readonly moves: ReadonlyMap<BenchLine, MoveLine>;
  /** The lines that the person may have made active, each with the means to withdraw its prompt. */
  readonly #active = new Map<BenchLine, Scope>();
  readonly #scope: Scope;

  constructor(
    lines: readonly BenchLine[],
    private readonly prompter: Prompter,
  ) {
    this.#scope = new Scope(prompter.clock);
    this.moves = new Map(
      lines
        .filter(({ driver }) => driver === 'operator')
        .map((line) => [line, (active) => (active ? this.#assert(line) : this.#release(line))]),
    );
  }

  async instruct(text: string): Promise<void> {
    if (this.prompter.aborted) this.prompter.tell(printable(text));
    else await this.prompter.ask(thenEnter(printable(text)));
  }

  async seesReadyLamp(): Promise<boolean> {
    for (;;) {
      const { text } = await this.prompter.ask("Does the validator's lamp show that it is ready for notes? [y/n]");
      if (/^\s*(y|yes|n|no)\s*$/i.test(text)) return /y/i.test(text);
    }
  }

  close(): Promise<void> {
    this.#scope.close(new BenchError('The rig has been closed.'));
    this.prompter.close();
    for (const line of this.#active.keys()) this.#remind(line);
    return Promise.resolve();
  }

  async #assert(line: BenchLine): Promise<Span> {
    return settle(this.#scope, line, await this.#prompt(line, instructionsFor(line)[0]));
  }

  async #release(line: BenchLine): Promise<Span> {
    const { prompter } = this;
    const [, release] = instructionsFor(line);
    if (this.#active.has(line) && release) {
      try {
        const span = await this.#prompt(line, release);
        this.#active.delete(line);
        return await settle(this.#scope, line, span);
      } catch (error) {
        if (!prompter.aborted) throw error;
      }
    }
    this.#withdraw(line);
    this.#remind(line);
    return exactly(prompter.clock.now());
  }

  async #prompt(line: BenchLine, instruction: string): Promise<Span> {
    const wanted = new Scope(this.prompter.clock);
    this.#withdraw(line);
    if (!this.prompter.aborted) this.#active.set(line, wanted);
    return (await this.prompter.ask(thenEnter(instruction), wanted)).span;
  }

  /** A check can end with its prompt unanswered, and nobody should then act on that prompt. */
  #withdraw(line: BenchLine): void {
    this.#active.get(line)?.close(new BenchError('The prompt was withdrawn.'));
  }

  /** Says how to put a line at rest, without waiting for it to be done. */
  #remind(line: BenchLine): void {
    const [, release] = instructionsFor(line);
    if (this.#active.delete(line) && release) this.prompter.tell(`\n>>> To leave the bench at rest: ${release}`);
  }
}
