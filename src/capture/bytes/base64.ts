import { hex } from '../../protocol/bytes';
import { OVERHEAD } from '../../protocol/frame';
import { Shape, areUsualFrames, hasUsualHead, validShape } from '../exchanges/shape';
import type { Line } from './lines';

/** In either alphabet. JSON may escape a slash. */
const TOKEN = /(?<![\w+/-])(?:[\w+/-]|\\\/){2,}={0,2}(?![\w+/=-])/g;
const WORD = /^(?:[A-Z]?[a-z]+|[\d/_-]+)$/;
/** What may follow the last thing that a line says. */
const LINE_END = /^[\s"'\]}),;]*$/;

const bytesOf = (token: string): number[] => [...Buffer.from(token.replaceAll('\\', ''), 'base64')];

/** Whole frames, or two in a row within a stream. */
const holdsFrames = (bytes: readonly number[]): boolean =>
  areUsualFrames(bytes) ||
  bytes.some(
    (_, at) =>
      validShape(bytes, at) === Shape.Usual && validShape(bytes, at + (bytes[at + 1] ?? 0) + OVERHEAD) === Shape.Usual,
  );

/** Rewrites Base64 in hex. Any word may be Base64, so frames must first check out in it. */
export class Base64 {
  #isInUse = false;
  /** The end of a long line's last part, which is short of a group of four. */
  #carried = '';

  /** It is not sought once the log `isUnderstood` without it. */
  expand({ text: part, cutAfter }: Line, isUnderstood: boolean): string {
    this.#isInUse ||= !isUnderstood && (part.match(TOKEN) ?? []).some((token) => holdsFrames(bytesOf(token)));
    if (!this.#isInUse) return part;
    const text = this.#carried + part;
    this.#carried = '';
    return text.replace(TOKEN, (token, at: number) => {
      const goesOn = cutAfter && at + token.length === text.length;
      const length = goesOn ? token.length - (token.length % 4) : token.length;
      const bytes = bytesOf(token.slice(0, length));
      const isLast = length % 4 === 0 && !WORD.test(token) && LINE_END.test(text.slice(at + token.length));
      const isPadded =
        token.endsWith('=') && token.replaceAll('\\', '').length % 4 === 0 && !WORD.test(token.slice(0, -1));
      if (!isLast && !isPadded && !hasUsualHead(bytes, 0) && !holdsFrames(bytes)) return token;
      this.#carried = token.slice(length);
      return ` $${hex(bytes).replaceAll(' ', ' $')} `;
    });
  }
}
