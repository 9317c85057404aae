/** A line of a log, or one part of a very long line. */
export interface Line {
  readonly text: string;
  readonly number: number;
  /** Whether the same line has more text before this part, and after it. */
  readonly cutBefore: boolean;
  readonly cutAfter: boolean;
}

const MAX_PART = 16_384;
/** A cut is sought this far back, and leaves at least this much behind it, so that both sides keep their context. */
const MARGIN = 1024;
const LINE_BREAK = /\r\n|[\r\n\u0085\u2028\u2029]/;
const OTHER_BREAKS = [...'\r\u0085\u2028\u2029'];
/** Places to cut before, best first: a label, a quoted string, an escape, a space, any other separator. */
const CUTS = [/\s(?=[g-z<>{]|b['"])/i, /(?<!\\)\\x/, /\s/, /[,;:[$&%]|0x/i, /[^\da-z]/i];

/** Splits text into lines of bounded length. */
export class LineSplitter {
  #pending = '';
  #number = 1;
  #cut = false;
  #afterReturn = false;

  constructor(private readonly emit: (line: Line) => void) {}

  write(text: string): void {
    if (!text) return;
    const fresh = this.#afterReturn && text.startsWith('\n') ? text.slice(1) : text;
    const lines = fresh.split(OTHER_BREAKS.some((mark) => fresh.includes(mark)) ? LINE_BREAK : '\n');
    this.#afterReturn = text.endsWith('\r');
    lines.forEach((line, i) => {
      if (i > 0) this.end();
      this.#pending += line;
      while (this.#pending.length > MAX_PART + MARGIN) this.#emitPart(cutPoint(this.#pending), true);
    });
  }

  /** Ends the current line. */
  end(): void {
    this.#emitPart(this.#pending.length, false);
    this.#number++;
  }

  #emitPart(length: number, cutAfter: boolean): void {
    const text = this.#pending.slice(0, length);
    this.#pending = this.#pending.slice(length);
    if (text) this.emit({ text, number: this.#number, cutBefore: this.#cut, cutAfter });
    this.#cut = cutAfter;
  }
}

function cutPoint(text: string): number {
  const from = MAX_PART - MARGIN;
  const tail = text.slice(from, MAX_PART);
  for (const pattern of CUTS) {
    const found = tail.search(pattern);
    if (found >= 0) return from + found;
  }
  // Unbroken hex is cut between two bytes.
  let start = from;
  while (start > 0 && /[\da-f]/i.test(text.charAt(start - 1))) start--;
  return MAX_PART - (start % 2);
}
