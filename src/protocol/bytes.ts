export type Bytes = readonly number[];
/** Bytes for display, with `null` in place of each secret one. */
export type MaskedBytes = readonly (number | null)[];

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).toUpperCase().padStart(2, '0'));

export function hex(bytes: MaskedBytes): string {
  let text = '';
  for (const byte of bytes) text += (text ? ' ' : '') + (byte === null ? '**' : (HEX[byte] ?? `(${byte})`));
  return text;
}

export const fromHex = (text: string): MaskedBytes =>
  text ? text.split(' ').map((pair) => (pair === '**' ? null : parseInt(pair, 16))) : [];

/** The byte at an index, or 0 past the end. */
export const byteAt = (bytes: Bytes, index: number): number => bytes[index] ?? 0;

export const sameBytes = (a: Bytes, b: Bytes): boolean => a.length === b.length && a.every((byte, i) => byte === b[i]);

export const filled = (length: number, byte: number): number[] => new Array<number>(length).fill(byte);

/** The whole numbers from `first` to `last`, both included. */
export function range(first: number, last: number): number[] {
  const numbers: number[] = [];
  for (let n = first; n <= last; n++) numbers.push(n);
  return numbers;
}

/** ccTalk sends numbers low byte first. */
export const toNumber = (bytes: Bytes): number => bytes.reduceRight((sum, byte) => sum * 256 + byte, 0);

export const fromNumber = (value: number, length: number): number[] =>
  range(0, length - 1).map((i) => Math.floor(value / 256 ** i) % 256);

export const toText = (bytes: Bytes): string => String.fromCharCode(...bytes);

export const fromText = (text: string): number[] => Array.from(text, (char) => char.charCodeAt(0) & 255);

export const isPrintableAscii = (bytes: Bytes): boolean => bytes.every((byte) => byte >= 32 && byte <= 126);

/** In an inhibit mask, bit 0 of the first byte is position 1. */
export const hasPosition = (mask: Bytes, position: number): boolean =>
  ((byteAt(mask, (position - 1) >> 3) >> ((position - 1) & 7)) & 1) === 1;

export const positionsOf = (mask: Bytes): number[] =>
  range(1, mask.length * 8).filter((position) => hasPosition(mask, position));

export function maskOf(positions: readonly number[], length: number): number[] {
  return range(0, length - 1).map((index) =>
    range(0, 7).reduce((byte, bit) => (positions.includes(index * 8 + bit + 1) ? byte | (1 << bit) : byte), 0),
  );
}
