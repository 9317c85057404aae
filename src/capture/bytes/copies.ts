import { HOST, OVERHEAD } from '../../protocol/frame';
import { BASES } from '../run';
import { type Field, cellsOf, fieldOf, gapBefore, withValues } from './fields';

/** Why a field was left out. */
export type Copy = 'copy' | 'cipher text' | 'echo';
type Report = (why: Copy, line: number) => void;

/** A copy stands within so many lines, and so many fields, of what it repeats. */
const REACH = { lines: 2, fields: 4 };
/** A label repeats others if so much of what it prints does. */
const MOSTLY = 0.8;

/** What an earlier field, or several of one line together, has in common with a later one. */
interface Repeat {
  readonly of: Field;
  readonly respelt: boolean;
}

/** Leaves one field for each that was on the bus. */
export function withoutCopies(all: readonly Field[], report: Report): Field[] {
  // Whole frames that each differ from the last need no further look.
  if (all.every((field, i) => field.whole && isNew(field, all[i - 1]))) return [...all];
  const fields = withoutByteEchoes(all, report).map((field) => {
    const half = halved(field);
    if (half) report('copy', field.line);
    return half ?? field;
  });
  const repeats = fields.map((field, i) => repeatOf(fields, field, i));
  const isCopy = repeats.some(Boolean) ? copiesAmong(fields, repeats) : undefined;

  const kept: Field[] = [];
  let paired = false;
  fields.forEach((field, i) => {
    const previous = kept.at(-1);
    if (previous && (isCopy?.[i] || repeatsReply(kept, field))) {
      const shared = previous.whole ? undefined : sharedValues(previous, field);
      if (shared) kept[kept.length - 1] = withValues(previous, ...shared);
      report('copy', field.line);
    } else if (previous && !paired && isCipherPair(previous, field)) {
      if (field.whole) kept[kept.length - 1] = field;
      report('cipher text', field.line);
      paired = true;
    } else if (!previous || !isNoteOn(previous, field)) {
      kept.push(field);
      paired = false;
    }
  });
  return kept;
}

function isNew(field: Field, previous: Field | undefined): boolean {
  if (!previous) return true;
  const single = field.hex.length === (field[field.whole ?? 'hex'][1] ?? 0) + OVERHEAD;
  return single && previous.line !== field.line && previous.whole === field.whole && !sharedValues(previous, field);
}

/** A host that reads back each byte as it sends it logs a request and its echo in turns. */
function withoutByteEchoes(fields: readonly Field[], report: Report): readonly Field[] {
  const sent = fields.filter(({ mark, hex }) => hex.length === 1 && mark === 'out').length;
  const echoes = new Set(
    (sent < OVERHEAD ? [] : fields).filter((field, i) => {
      const previous = fields[i - 1];
      return (
        field.hex.length === 1 && previous?.mark === 'out' && isEcho(previous, field) && sharedValues(previous, field)
      );
    }),
  );
  const [first] = echoes;
  if (!first || echoes.size < sent * MOSTLY) return fields;
  report('echo', first.line);
  return fields.filter((field) => !echoes.has(field));
}

/** No device answers twice under two labels: one layer of a program has printed what another had read. */
function repeatsReply(kept: readonly Field[], field: Field): boolean {
  const previous = kept.at(-1);
  const values = field.whole && field[field.whole];
  if (!previous || values?.[0] !== HOST) return false;
  const last = values.at(-1);
  if ((previous.hex.at(-1) !== last && previous.decimal.at(-1) !== last) || voiceOf(previous) === voiceOf(field))
    return false;
  const before = kept.slice(-values.length);
  return BASES.some((base) => sameValues(before.flatMap((each) => each[base]).slice(-values.length), values));
}

function sameValues(a: readonly number[], b: readonly number[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i] || (a[i] ?? 0) < 0) return false;
  return true;
}

/** The bytes that both may mean. Two spellings settle the base, and one leaves it open. */
function sharedValues(
  a: Pick<Field, 'hex' | 'decimal'>,
  b: Field,
): [hex: readonly number[], decimal: readonly number[]] | undefined {
  const inHex = sameValues(a.hex, b.hex) || sameValues(a.hex, b.decimal);
  const inDecimal = sameValues(a.decimal, b.decimal) || sameValues(a.decimal, b.hex);
  return inHex || inDecimal ? [inHex ? a.hex : a.decimal, inDecimal ? a.decimal : a.hex] : undefined;
}

const spellingOf = (fields: readonly Field[]): string =>
  fields
    .flatMap(cellsOf)
    .map(({ notation, width, hex }) => `${notation} ${width} ${hex}`)
    .join();

function repeatOf(fields: readonly Field[], field: Field, index: number): Repeat | undefined {
  const row = fields[index - 1]?.clause.row;
  if (!row || field.line - row.line > REACH.lines) return undefined;
  let length = 0;
  for (let i = index - 1, of; i >= index - REACH.fields && (of = fields[i]) && of.clause.row === row; i--) {
    length += of.hex.length;
    // A request and its reply may both be spelt again after the reply, apart or as one.
    const parts =
      of.hex.length === field.hex.length ? [of] : length === field.hex.length ? fields.slice(i, index) : undefined;
    if (!parts) continue;
    const earlier =
      parts.length === 1
        ? of
        : { hex: parts.flatMap(({ hex }) => hex), decimal: parts.flatMap(({ decimal }) => decimal) };
    if (!sharedValues(earlier, field)) continue;
    const respelt = spellingOf(parts) !== spellingOf([field]);
    if (respelt || i === index - 1) return { of, respelt };
  }
  return undefined;
}

/** The words by which a logger's layers tell their lines apart. */
const voiceOf = ({ clause }: Field): string => `${gapBefore(clause.row, 0).name}\n${clause.label.text}`;

const isReply = ({ hex, decimal }: Field): boolean =>
  hex.length >= OVERHEAD && (hex[0] === HOST || decimal[0] === HOST);

/**
 * A request comes again as its echo or as a retry, so only another spelling proves one repeat to be a copy. Otherwise
 * the whole log must show it: replies that all come twice, or a label that only ever repeats what was just sent.
 */
function copiesAmong(fields: readonly Field[], repeats: readonly (Repeat | undefined)[]): boolean[] {
  const voices = new Map<string, { all: number; repeats: number; respelt: boolean; sent: number }>();
  const answers = { all: 0, twice: 0 };
  const tallies = fields.map((field, i) => {
    const [repeat, voice, previous] = [repeats[i], voiceOf(field), fields[i - 1]];
    const tally = voices.get(voice) ?? { all: 0, repeats: 0, respelt: false, sent: 0 };
    voices.set(voice, tally);
    tally.all++;
    if (previous && isReply(field) && !isReply(previous)) {
      answers.all++;
      if (repeats[i + 1]?.respelt === false) answers.twice++;
    }
    if (
      repeat &&
      voiceOf(repeat.of) !== voice &&
      (!isEcho(repeat.of, field) || (repeat.respelt && repeat.of.line === field.line))
    ) {
      tally.repeats++;
      tally.respelt ||= repeat.respelt;
      if (field.mark === 'out' && repeat.of.mark === 'out') tally.sent++;
    }
    return tally;
  });
  const sent = fields.filter(({ mark }) => mark === 'out').length;
  const allTwice = answers.twice > 0 && answers.twice >= answers.all * MOSTLY;

  let last = false;
  return fields.map((field, i) => {
    const [repeat, tally] = [repeats[i], tallies[i]];
    if (!repeat || !tally) return (last = false);
    const sameRow = repeat.of.clause.row === field.clause.row;
    const isRespelt = repeat.respelt && field.hex.length >= OVERHEAD && (sameRow || !isEcho(repeat.of, field));
    const isRepeater =
      tally.repeats >= tally.all * MOSTLY && (tally.respelt || (tally.sent > 1 && tally.sent * 3 > sent));
    // After a frame and its double, another like them is an echo or a retry.
    return (last =
      (isRespelt && (sameRow || !last || isRepeater)) ||
      isRepeater ||
      (allTwice && !last && !isEcho(repeat.of, field)));
  });
}

const isEcho = (first: Field, field: Field): boolean =>
  field.mark !== 'none' && first.mark !== 'none' && first.mark !== field.mark;

/** Whether a frame that stands by itself only spells again some bytes of a field nearby. */
export function isSpeltIn(frame: Field, field: Field): boolean {
  const values = frame[frame.whole ?? 'hex'];
  if (Math.abs(frame.line - field.line) > 1 || (frame.line !== field.line && isEcho(frame, field))) return false;
  for (let at = 0; at + values.length <= field.hex.length; at++) {
    if (
      !BASES.some(
        (base) => field[base][at] === values[0] && sameValues(field[base].slice(at, at + values.length), values),
      )
    )
      continue;
    const part = fieldOf(field.clause, field.start + at, field.start + at + values.length);
    if (spellingOf([part]) !== spellingOf([frame])) return true;
  }
  return false;
}

/** Encryption leaves the destination and the length in the clear (Part 1 §7.3), and a logger may show both texts. */
function isCipherPair(a: Field, b: Field): boolean {
  const base = a.whole ?? b.whole;
  if (!base || (a.whole && b.whole) || a.hex.length !== b.hex.length || a.mark !== b.mark || b.line - a.line > 1)
    return false;
  if (a.line !== b.line && voiceOf(a) === voiceOf(b)) return false;
  const differences = a[base].filter((value, i) => value !== b[base][i]).length;
  return a[base][0] === b[base][0] && a[base][1] === b[base][1] && differences > 1;
}

/** A logger may follow a frame with its data alone. */
export function isNoteOn(frame: Field, note: Field): boolean {
  if (
    !frame.whole ||
    note.hex.length < OVERHEAD - 1 ||
    note.hex.length >= frame.hex.length ||
    note.clause.slot === frame.clause.slot
  )
    return false;
  const values = frame[frame.whole];
  const length = note.hex.length;
  if (values.at(-length - OVERHEAD + 1) !== length && values.at(-length - OVERHEAD + 2) !== length - 1) return false;
  const data = values.slice(-1 - length, -1);
  return BASES.some((base) => sameValues(data, note[base]));
}

/** The first half of a field whose second half spells the same bytes in another way. */
function halved(field: Field): Field | undefined {
  const { clause, start, end, hex, decimal } = field;
  const half = (end - start) / 2;
  if (field.whole || half < OVERHEAD - 1 || !Number.isInteger(half)) return undefined;
  if (hex[1] !== hex[half + 1] && decimal[1] !== hex[half + 1] && hex[1] !== decimal[half + 1]) return undefined;
  const [first, second] = [fieldOf(clause, start, start + half), fieldOf(clause, start + half, end)];
  const shared = sharedValues(first, second);
  return shared && spellingOf([first]) !== spellingOf([second]) ? withValues(first, ...shared) : undefined;
}
