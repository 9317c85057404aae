import { printable } from '../src/text';

const REDRAW_MS = 50;

/** A line that says what is going on. A terminal has it rewritten in place; a log gets each stage once. */
export class Progress {
  #stage: string | undefined;
  #logged: string | undefined;
  #drawnAt = -Infinity;

  constructor(private readonly stream: NodeJS.WriteStream) {}

  show(stage: string, detail?: string): void {
    const isNew = stage !== this.#stage;
    this.#stage = stage;
    if (!this.stream.isTTY) {
      if (stage !== this.#logged) this.stream.write(`${printable(stage)}\n`);
      this.#logged = stage;
    } else if (isNew || performance.now() > this.#drawnAt + REDRAW_MS) {
      this.#drawnAt = performance.now();
      this.stream.write(
        `\r\x1b[K${printable(detail ? `${stage}: ${detail}` : stage).slice(0, (this.stream.columns || 80) - 1)}`,
      );
    }
  }

  clear(): void {
    if (this.stream.isTTY && this.#stage !== undefined) this.stream.write('\r\x1b[K');
    this.#stage = undefined;
  }
}
