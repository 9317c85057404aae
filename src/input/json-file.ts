import { closeSync, openSync, readSync } from 'node:fs';
import iconv from 'iconv-lite';
import {
  type Node,
  type ParseError,
  findNodeAtLocation,
  getNodeValue,
  parseTree,
  printParseErrorCode,
  visit,
} from 'jsonc-parser';
import { InputError } from '../errors';
import { atPath } from '../files';
import { quoted } from '../text';
import { detectEncoding } from './encoding';

const MEGABYTE = 1024 * 1024;
const MAX_DEPTH = 32;

export type JsonPath = readonly (string | number)[];

/** Reads a whole text file however it was saved. It stops at the limit, so a device or a pipe cannot fill memory. */
export function readText(path: string, maxMegabytes = 1): string {
  const buffer = Buffer.allocUnsafe(maxMegabytes * MEGABYTE + 1);
  let size = 0;
  atPath(path, () => {
    const fd = openSync(path, 'r');
    try {
      for (let read = 1; read > 0 && size < buffer.length; size += read)
        read = readSync(fd, buffer, size, buffer.length - size, null);
    } finally {
      closeSync(fd);
    }
  });
  if (size === buffer.length)
    throw new InputError(`${path}: the file is over the limit of ${maxMegabytes} MB. Check that it is the right one.`);
  const bytes = buffer.subarray(0, size);
  const encoding = detectEncoding(bytes);
  if (encoding === 'win1252') {
    process.stderr.write(
      `Note: ${quoted(path)} is not Unicode and was read as Windows-1252. If accents come out wrong, save it as UTF-8.\n`,
    );
  }
  // Old Windows tools end a file with Ctrl-Z.
  return iconv.decode(bytes, encoding).replace(/\p{Cc}$/u, '\n');
}

const SYNTAX: Readonly<Record<string, string>> = {
  InvalidSymbol: 'this is not JSON. Put keys, text and hex values such as "0xA5" in straight double quotes',
  CommaExpected: 'a comma is missing before this. A hex value needs quotes, as in "0xA5"',
  ColonExpected: 'a colon is missing after the key',
  PropertyNameExpected: 'a key in double quotes is needed here',
  ValueExpected: 'a value is needed here',
  CloseBraceExpected: 'a closing } is missing',
  CloseBracketExpected: 'a closing ] is missing',
  EndOfFileExpected: 'there is more after the end of the JSON. Remove it',
  UnexpectedEndOfString: 'a closing quote is missing',
  InvalidEscapeCharacter: 'a backslash in text must be doubled',
};

/** A JSON file that may have comments and trailing commas, and that can say where each value stands. */
export class JsonFile {
  readonly value: unknown;
  readonly #text: string;
  readonly #root: Node;

  constructor(
    readonly path: string,
    maxMegabytes = 1,
  ) {
    this.#text = readText(path, maxMegabytes);
    this.#checkStructure();
    const errors: ParseError[] = [];
    const root = parseTree(this.#text, errors, { allowTrailingComma: true, allowEmptyContent: true });
    const [error] = errors;
    if (error) {
      const code = printParseErrorCode(error.error);
      throw this.#errorAtOffset(error.offset, `${SYNTAX[code] ?? `this is not valid JSON (${code})`}.`);
    }
    if (!root) throw new InputError(`${path}: the file is empty. It must hold a JSON object.`);
    this.#root = root;
    this.value = getNodeValue(root);
  }

  /** An error that names the file, the line and the key. */
  error(at: JsonPath, message: string): InputError {
    let node: Node | undefined;
    for (let length = at.length; !node && length >= 0; length--)
      node = findNodeAtLocation(this.#root, at.slice(0, length));
    const offset = node?.parent?.type === 'property' ? node.parent.offset : (node?.offset ?? 0);
    const key = at.map((part, i) => (typeof part === 'number' ? `[${part}]` : i ? `.${part}` : part)).join('');
    return this.#errorAtOffset(offset, key ? `${key}: ${message}` : message);
  }

  #errorAtOffset(offset: number, message: string): InputError {
    const lines = this.#text.slice(0, offset).split(/\r\n?|\n/);
    return new InputError(`${this.path}:${lines.length}:${(lines.at(-1)?.length ?? 0) + 1}: ${message}`);
  }

  #checkStructure(): void {
    const open: Set<string>[] = [];
    const enter = (offset: number): void => {
      if (open.push(new Set()) > MAX_DEPTH)
        throw this.#errorAtOffset(offset, `nesting is over the limit of ${MAX_DEPTH} levels. Check the brackets.`);
    };
    const leave = (): void => void open.pop();
    visit(this.#text, {
      onObjectBegin: enter,
      onArrayBegin: enter,
      onObjectEnd: leave,
      onArrayEnd: leave,
      onObjectProperty: (key, offset) => {
        if (open.at(-1)?.has(key))
          throw this.#errorAtOffset(offset, `the key ${quoted(key)} is repeated. Keep one of them.`);
        open.at(-1)?.add(key);
      },
    });
  }
}
