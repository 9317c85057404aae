import { OVERHEAD } from '../../protocol/frame';
import { MASKED, UNREADABLE } from '../run';
import { type Gap, readGap } from './labels';

/**
 * `marked` has a prefix or suffix that names its base, and `packed` is two of a string of hex digits. A `wide` number is too
 * long for a byte, an `odd` string of hex digits is as long as a frame and cannot be paired off, and a `stamp` is a date, a time, a fraction or a measure.
 */
export type Notation = 'bare' | 'marked' | 'packed' | 'wide' | 'odd' | 'stamp';

/** One number of a line, in both bases. */
export interface Cell {
  readonly hex: number;
  readonly decimal: number;
  readonly notation: Notation;
  readonly width: number;
  readonly before: Gap;
}

const OTHER = 16;
const NO_LETTER = 17;
/** The value of each ASCII character as a hex digit. */
const DIGITS = Uint8Array.from({ length: 128 }, (_, code) => {
  const char = String.fromCharCode(code);
  return /[\da-f]/i.test(char) ? parseInt(char, 16) : /\w/.test(char) ? OTHER : NO_LETTER;
});
const digitOf = (code: number): number =>
  code < 128 ? (DIGITS[code] ?? NO_LETTER) : code >= 0xc0 && code <= 0x52f ? OTHER : NO_LETTER;

const sticky = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join('|'), 'iy');

/** Only what can never be bytes. `10:15:02` and `01-02-03` may be either, and are left to the form. */
const STAMP = sticky(
  /\d{4}[-/.]\d\d?[-/.]\d\d?(?:[T_]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?)?(?![-/.]?\w)/,
  /\d\d?[-/.]\d\d?[-/.]\d{4}(?![-/.]?\w)/,
  /\d\d?:\d\d(?::\d\d)?\.\d+(?:Z|\s?[+-]\d\d:?\d\d\b)?(?![.\w])/,
  /(?<!\.)\d{1,15}\.\d{1,15}(?:e[+-]?\d+|[mµun]?s)?(?![.\w])/,
);
/** All its characters are hex digits too. */
const BITS = /0b([01]{8})(?!\w)/y;
/** Groups: hex digits, hex digits before an `h`, binary digits. */
const MARKED = sticky(/(?:0x|(?<=\\)x|(?<=&)h)([\da-f]{2}(?=0x)|[\da-f]+(?!\w))/, /([\da-f]{1,3})h(?!\w)/, BITS);
/** A secret that was masked, or the checksum that a manual leaves to its reader. */
const WITHHELD = sticky(/(?<= )\*\*(?= |$)/, /(?<=\] ?\[)(?:chk|checksum)(?=\])/);
/** Java prints bytes with a sign. */
const SIGNED = /(?<=(?:[,[] ?|\d )-)\d{1,3}(?= ?[,\]]| -?\d| *$)/y;
/** C prints a `char` as an `int`, with its sign spread. */
const SIGN_SPREAD = /^f{6}[89a-f].$/i;

export const SPACE = readGap(' ');
/** What stands between two bytes of a packed string. */
export const INSIDE: Gap = { ...SPACE, text: '', separator: '' };
const code = (char: string): number => char.charCodeAt(0);
const BLANK = code(' ');
const [STAR, MINUS, DOT, SLASH, COLON, DOLLAR, PERCENT] = Array.from('*-./:$%', code);

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** The numbers in a line, and the text behind the last one. */
export interface Cells {
  readonly cells: readonly Cell[];
  readonly after: Gap;
}

const MAX_REMEMBERED = 128;
const MAX_REMEMBERED_LINE = 256;
const LEADING_STAMPS = new RegExp(`\\[?(?:${STAMP.source})(?: (?:${STAMP.source}))?`, 'iy');
/** Most of a log is polls whose lines differ only in the time that they start with, which is left out. */
const remembered = new Map<string, Cells>();

export function readCells(text: string): Cells {
  LEADING_STAMPS.lastIndex = 0;
  const key = LEADING_STAMPS.test(text) ? text.slice(LEADING_STAMPS.lastIndex) : text;
  if (key.length > MAX_REMEMBERED_LINE) return scan(key);
  let cells = remembered.get(key);
  if (!cells) {
    if (remembered.size >= MAX_REMEMBERED) remembered.clear();
    remembered.set(key, (cells = scan(key)));
  }
  return cells;
}

/** Two digits between spaces are most of any log, so each such cell is made once. */
const SPACED = new Array<Cell | undefined>(256).fill(undefined);

function scan(text: string): Cells {
  const cells: Cell[] = [];
  let done = 0;
  const gapTo = (end: number): Gap => {
    const gap = end === done + 1 && text.charCodeAt(done) === BLANK ? SPACE : readGap(text.slice(done, end));
    if (gap.measures && /(?<!\w)\d{1,9}$/.test(text.slice(Math.max(0, done - 10), done))) {
      const { before = SPACE } = cells.splice(cells.findLastIndex(({ before }) => before !== INSIDE))[0] ?? {};
      cells.push(cell(UNREADABLE, UNREADABLE, 'stamp', 0, before));
    }
    return gap;
  };

  for (let start = 0, end; start < text.length; start = end) {
    let hex = 0;
    let decimal = 0;
    let highest = 0;
    for (end = start; end < text.length; end++) {
      const digit = digitOf(text.charCodeAt(end));
      if (digit === NO_LETTER) break;
      if (digit > highest) highest = digit;
      hex = (hex * 16 + digit) & 0xffff;
      decimal = (decimal * 10 + digit) & 0xffff;
    }
    const width = end - start;
    if (width === 0 && text.charCodeAt(end++) !== STAR) continue;

    const previous = start > 0 ? text.charCodeAt(start - 1) : BLANK;
    const next = end < text.length ? text.charCodeAt(end) : BLANK;
    let match;
    if (width === 2 && highest < OTHER && previous === BLANK && next === BLANK && start === done + 1) {
      cells.push((SPACED[hex] ??= cell(hex, highest < 10 ? decimal : UNREADABLE, 'bare', width, SPACE)));
    } else if (width === 0 || highest === OTHER || (width === 10 && matchAt(BITS, text, start))) {
      if ((match = matchAt(MARKED, text, start))) {
        const digits = match[1] ?? match[2] ?? parseInt(match[3] ?? '', 2).toString(16);
        const prefixed = digitOf(text.charCodeAt(start)) === OTHER;
        addLong(cells, digits, true, gapTo(prefixed ? start - 1 : start));
      } else if ((match = matchAt(WITHHELD, text, start))) {
        cells.push(cell(MASKED, MASKED, 'marked', 2, gapTo(start)));
      } else continue;
      end = start + match[0].length;
    } else if (highest < 10 && isJoiner(next) && (match = matchAt(STAMP, text, start))) {
      cells.push(cell(UNREADABLE, UNREADABLE, 'stamp', 0, gapTo(start)));
      end = start + match[0].length;
    } else if (previous === DOLLAR || previous === PERCENT) {
      addLong(cells, text.slice(start, end), true, gapTo(start - (text[start - 2] === '#' ? 2 : 1)));
    } else if (previous === MINUS && decimal <= 128 && matchAt(SIGNED, text, start)) {
      cells.push(cell(UNREADABLE, -decimal & 255, 'bare', width, gapTo(start - 1)));
    } else if (width < 3 || (width === 3 && highest < 10)) {
      cells.push(cell(width < 3 ? hex : UNREADABLE, highest < 10 ? decimal : UNREADABLE, 'bare', width, gapTo(start)));
    } else {
      const digits = text.slice(start, end);
      // "face" and "decade" are words.
      if (width <= 8 && !/\d/.test(digits) && !SIGN_SPREAD.test(digits) && !/^(?:[A-F]{2})+$/.test(digits)) continue;
      addLong(cells, digits, false, gapTo(start));
    }
    done = end;
  }
  return { cells, after: gapTo(text.length) };
}

const isJoiner = (char: number): boolean => char === COLON || char === DOT || char === MINUS || char === SLASH;

const cell = (hex: number, decimal: number, notation: Notation, width: number, before: Gap): Cell => ({
  hex,
  decimal,
  notation,
  width,
  before,
});

function addLong(cells: Cell[], digits: string, marked: boolean, before: Gap): void {
  const { length } = digits;
  if (length < 3 || (length === 3 && marked && digits.startsWith('0')) || SIGN_SPREAD.test(digits)) {
    const value = parseInt(digits.slice(-2), 16);
    cells.push(cell(value, marked ? value : UNREADABLE, marked ? 'marked' : 'bare', 2, before));
  } else if (length % 2) {
    const isOdd = length >= 2 * OVERHEAD - 1 && /[a-f]|^0\d0\d0/i.test(digits);
    cells.push(cell(UNREADABLE, UNREADABLE, isOdd ? 'odd' : 'wide', length, before));
  } else {
    for (let at = 0; at < length; at += 2) {
      const value = digitOf(digits.charCodeAt(at)) * 16 + digitOf(digits.charCodeAt(at + 1));
      cells.push(cell(value, value, 'packed', 2, at === 0 ? before : INSIDE));
    }
  }
}

export const isByte = ({ notation }: Cell): boolean =>
  notation !== 'stamp' && notation !== 'wide' && notation !== 'odd';

export const isPadded = ({ notation, width, hex, decimal }: Cell): boolean =>
  notation === 'bare' && (width === 2 ? hex >= 0 && hex < 16 : width === 3 && decimal < 100);

/** Whether a number is written as no count or word would be. */
export const looksLikeByte = (each: Cell): boolean =>
  each.notation === 'marked' || isPadded(each) || (each.decimal === UNREADABLE && each.width > 1);
