import { CHECKSUMS, decodeFrame, frameSize } from '../../protocol/frame';
import { isClear } from '../exchanges/damage';
import { MASKED, type Mark, type Run, plainRun } from '../run';
import { Base64 } from './base64';
import { readCells } from './cells';
import { LogClock } from './clock';
import { withoutClutter, withoutMarkup } from './clutter';
import type { Row } from './fields';
import { FreeText } from './free-text';
import { HexDump } from './hex-dump';
import type { Line } from './lines';
import { Literals } from './literals';
import { withoutPairs } from './pairs';
import { Radix } from './radix';
import { Table } from './table';
import { type TraceEvent, readTraceLine } from './trace-line';

/** What the text of a log tells the stages after it. */
export interface Traffic {
  add(run: Run): void;
  /** A run whose form the log itself states. */
  addWhole(run: Run, form: 'loose' | 'encrypted' | 'unchecked'): void;
  /** No frame goes on past this point. */
  flush(): void;
  /** The log stops here. */
  end(): void;
  /** Traffic is left out here, or the devices were restarted. */
  restart(): void;
  /** The log is one of this program's own traces. */
  fromHarness(): void;
  /** The logger says that it has left out the end of this line. */
  shortened(line: number): void;
  /** Some rows of numbers are not taken for traffic. */
  leftOut(): void;
  /** The log's times run backwards. */
  newestFirst(): void;
  /** Something that the logger does. */
  habit(text: string, line: number): void;
  /** No reading convinces of the lines from `first` to `last`. */
  notUnderstood(first: number, last: number): void;
}

/** How people show that they have left lines out. */
const OMISSION = /^\s*[[(<]?(?:\.{3}|…|snip)[\])>]?\s*$/i;
const SHORTENED = /^[\s,\]]{0,4}(?:\.{3}|…)/;
/** Most lines have none of these, and need no rewriting. The first test is the quicker. */
const MAYBE_SPECIAL = /[^\t !$%&)-.0-:=-Z\]-_a-~]/;
const SPECIAL = /[^\t -~]|["#'/;\\`]|\((?:byte|char|uint)|chr[bw]?\$?\(|\[ch|<Buffer/i;
const HEADING = /^\s*[<>]|[:[]\s*$/;

/** A block is read as a whole. It is long enough to show a log's form, and short enough to try many forms on. */
const BLOCK_CELLS = 2048;
const BLOCK_ROWS = 1024;
/** So many lines on each side of a block are read with it, for the frames, labels and copies that cross its ends. */
const MARGIN = 8;

/** Hands each line to the reader of its form. One file may mix them all. */
export class TextLog {
  readonly #clock = new LogClock();
  readonly #dump = new HexDump();
  readonly #table = new Table();
  readonly #literals = new Literals();
  readonly #base64 = new Base64();
  readonly #radix = new Radix();
  readonly #freeText = new FreeText();
  #traceMark: Mark | undefined;
  #rows: Row[] = [];
  #cells = 0;
  /** How many of the rows have been passed on, and are held only as the next ones' context. */
  #done = 0;
  /** What is to happen before the row of this line, in the order of the lines. */
  #waiting: { readonly line: number; readonly act: () => void }[] = [];
  #understood = false;

  constructor(private readonly traffic: Traffic) {}

  read(line: Line): void {
    const { number, cutBefore, cutAfter } = line;
    let text = this.#traceMark ? line.text : this.#base64.expand(line, this.#understood);
    const special = cutBefore || (MAYBE_SPECIAL.test(text) && SPECIAL.test(text));
    if (special) text = withoutMarkup(text);
    if (!cutBefore) {
      const event = special ? readTraceLine(text) : undefined;
      if (event) return this.#inTurn(number, () => this.#follow(event, number));
      const bytes = this.#dump.read(text);
      if (bytes) return this.#inTurn(number, () => this.traffic.add(plainRun(bytes, number, 'none', false)));
      if (this.#table.hasHeading) text = this.#table.name(text);
    }
    const { cells, after } = readCells(
      this.#radix.expand(special ? withoutClutter(this.#literals.expand({ ...line, text })) : text, this.#understood),
    );
    if (cells.length === 0) {
      if (OMISSION.test(text)) return this.#inTurn(number, () => this.traffic.restart());
      this.#table.readHeading(text);
    }
    const heads = (after.text !== '' || cells.length < 5) && HEADING.test(text);
    this.#rows.push({
      line: number,
      time: this.#clock.timeOf(text, number),
      cells: withoutPairs(cells),
      after,
      heads,
      cutBefore,
      cutAfter,
    });
    if (this.#clock.runsBackwards) this.traffic.newestFirst();
    if (after.text !== '' && cells.length > 0 && SHORTENED.test(after.text)) this.traffic.shortened(number);
    this.#cells += cells.length;
    if (this.#cells >= BLOCK_CELLS || this.#rows.length >= BLOCK_ROWS) this.#readBlock(false);
  }

  /** A live log has paused, so what has come is passed on if it can be understood. */
  pause(): void {
    if (this.#understood || new FreeText().read(this.#rows).runs.some(({ whole }) => whole)) this.#readBlock(true);
  }

  end(): void {
    this.#readBlock(true);
    this.traffic.end();
  }

  #inTurn(line: number, act: () => void): void {
    if (this.#rows.length === this.#done) return act();
    if (this.#waiting.push({ line, act }) >= BLOCK_ROWS) this.#readBlock(true);
  }

  #readBlock(toEnd: boolean): void {
    const rows = this.#rows;
    const margin = this.#cells > rows.length * 64 ? 0 : MARGIN;
    const end = toEnd ? rows.length : rows.length - margin;
    const context = new Set(rows.slice(0, this.#done).concat(rows.slice(end)));
    const waiting = this.#waiting;
    const catchUp = (line: number): void => {
      while ((waiting[0]?.line ?? Infinity) < line) waiting.shift()?.act();
    };

    if (end > this.#done) {
      const reading = this.#freeText.read(rows);
      const runs = reading.runs.filter(({ clause }) => !context.has(clause.row));
      if (!reading.convincing) this.traffic.notUnderstood(rows[this.#done]?.line ?? 0, rows[end - 1]?.line ?? 0);
      else for (const [text, line] of reading.habits) this.traffic.habit(text, line);
      this.#understood ||= reading.convincing && runs.length > 0;
      if (reading.leavesOut) this.traffic.leftOut();
      for (const run of runs) {
        if (waiting.length > 0) catchUp(run.line);
        // A wrong reading would make up frames, and damage.
        if (!this.#understood && !reading.convincing && !run.whole) this.traffic.addWhole(run, 'loose');
        else if (run.unchecked) this.traffic.addWhole(run, 'unchecked');
        else this.traffic.add(run);
      }
    }
    catchUp(rows[end]?.line ?? Infinity);
    // A short block, as a live log gives, is too little to judge a form by.
    const kept = Math.min(end, toEnd && this.#cells < BLOCK_CELLS ? 4 * MARGIN : margin);
    this.#rows = rows.slice(end - kept);
    this.#done = kept;
    this.#cells = this.#rows.slice(kept).reduce((sum, { cells }) => sum + cells.length, 0);
  }

  #follow(event: TraceEvent, line: number): void {
    const { traffic } = this;
    if (!('bytes' in event)) return event.is === 'restart' ? traffic.restart() : undefined;
    const { is, bytes, mark, time } = event;
    // Only a request that the harness paused in is spread over two lines.
    if (mark !== 'out' || this.#traceMark !== 'out') traffic.flush();
    this.#traceMark = mark;
    traffic.fromHarness();
    const opaque =
      is === 'encrypted' &&
      isClear(bytes) &&
      bytes.length === frameSize(bytes) &&
      !CHECKSUMS.some((checksum) => decodeFrame(bytes, checksum));
    const run = plainRun(
      bytes.map((byte) => byte ?? MASKED),
      line,
      mark,
      true,
      time,
    );
    if (is === 'stray' || opaque) traffic.addWhole(run, opaque ? 'encrypted' : 'loose');
    else traffic.add(run);
  }
}
