import { isUtf8 } from 'node:buffer';

export type Encoding = 'utf8' | 'utf16le' | 'utf16be' | 'utf32le' | 'utf32be' | 'win1252';

const MARKS: readonly (readonly [Encoding, readonly number[]])[] = [
  ['utf32le', [0xff, 0xfe, 0, 0]],
  ['utf32be', [0, 0, 0xfe, 0xff]],
  ['utf16le', [0xff, 0xfe]],
  ['utf16be', [0xfe, 0xff]],
  ['utf8', [0xef, 0xbb, 0xbf]],
];

/** Works out how text was saved, from its byte-order mark or else from its bytes. */
export function detectEncoding(sample: Buffer): Encoding {
  const marked = MARKS.find(([, mark]) => mark.every((byte, i) => sample[i] === byte));
  if (marked) return marked[0];
  const head = sample.subarray(0, 4096);
  const mostlyZero = (parity: number): boolean =>
    head.filter((byte, i) => i % 2 === parity && byte === 0).length > head.length * 0.4;
  if (mostlyZero(0) !== mostlyZero(1)) return mostlyZero(1) ? 'utf16le' : 'utf16be';
  // A sample of a stream may end inside a character.
  return [0, 1, 2, 3].some((cut) => isUtf8(sample.subarray(0, sample.length - cut))) ? 'utf8' : 'win1252';
}
