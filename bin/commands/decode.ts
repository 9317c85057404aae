import { createReadStream, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { setFlagsFromString } from 'node:v8';
import { LogReader } from '../../src/capture/log-reader';
import { asJson, asText } from '../../src/capture/print';
import { notUnderstoodInWords, summaryAsJson, summaryAsText } from '../../src/capture/print-summary';
import { containerProblem } from '../../src/capture/bytes/sniff';
import { InputError, fieldOf } from '../../src/errors';
import { atPath } from '../../src/files';
import { printable } from '../../src/text';

/** Small enough that the listing of one chunk stays small too. */
const CHUNK_BYTES = 16_384;
const READ_BYTES = 8 * CHUNK_BYTES;
/** A live log that is quiet for so long is listed as far as it has come. */
const PAUSE_MS = 100;
/** Seven weeks of a 9600-baud bus that never rests, as raw binary. */
const MAX_GIB = 4;
const MAX_BYTES = MAX_GIB * 2 ** 30;

/** Explains a log of ccTalk traffic. Findings do not change the exit code: the log was read. */
export async function decode(file: string, options: { json?: boolean; summary?: boolean }): Promise<number> {
  const name = file === '-' ? 'standard input' : printable(file);
  // Only a few megabytes are ever in use, and V8 would let several times as much garbage gather over a long log.
  setFlagsFromString('--heap-growing-percent=50');
  const show = options.json ? asJson : asText;
  let listing = '';
  const reader = new LogReader(options.summary ? () => undefined : (entry) => (listing += show(entry)));
  const list = async (): Promise<boolean> => {
    if (reader.problem) throw new InputError(`${name}: ${reader.problem}`);
    const text = listing;
    listing = '';
    return print(text);
  };

  // A failed write reaches its callback; without a listener it would end the process as well.
  process.stdout.on('error', () => undefined);
  const live = file === '-' || !atPath(name, () => statSync(file).isFile());
  let quiet: NodeJS.Timeout | undefined;
  try {
    for await (const chunk of chunksOf(file, name)) {
      clearTimeout(quiet);
      reader.write(chunk);
      if (!(await list())) return 0;
      if (live) quiet = setTimeout(() => (reader.pause(), void list().catch(() => undefined)), PAUSE_MS);
    }
  } finally {
    clearTimeout(quiet);
  }
  const summary = reader.end();
  if (!(await list())) return 0;

  const { frames, damaged, strayBytes } = summary;
  const doubt = notUnderstoodInWords(summary);
  if (frames + damaged + strayBytes === 0) {
    throw new InputError(
      `${name}: no ccTalk bytes were found${doubt ? ', or its form was not understood' : ''}. Give them in hex or decimal, such as "02 00 01 FE FF", or as raw binary; see docs/logs.md.`,
    );
  }
  if (doubt && frames + damaged === 0) throw new InputError(`${name}: ${doubt}`);
  if (doubt && options.json) process.stderr.write(`${name}: ${doubt}\n`);
  if (!options.json) await print(summaryAsText(summary).slice(options.summary ? 1 : 0));
  else if (options.summary) await print(`${summaryAsJson(summary)}\n`);
  return 0;
}

async function* chunksOf(file: string, name: string): AsyncGenerator<Buffer> {
  const tooLarge = new InputError(`${name}: a log may be at most ${MAX_GIB} GiB. Split it, and decode each part.`);
  let size = 0;
  try {
    if (file !== '-' && statSync(file).size > MAX_BYTES) throw tooLarge;
    const input: Readable = file === '-' ? process.stdin : createReadStream(file, { highWaterMark: READ_BYTES });
    for await (const chunk of input as AsyncIterable<Buffer>) {
      const problem = size === 0 && containerProblem(chunk);
      if (problem) throw new InputError(`${name}: ${problem}`);
      size += chunk.length;
      if (size > MAX_BYTES) throw tooLarge;
      for (let at = 0; at < chunk.length; at += CHUNK_BYTES) yield chunk.subarray(at, at + CHUNK_BYTES);
    }
  } catch (error) {
    atPath(name, () => {
      throw error;
    });
  }
}

/** Resolves once the text has been taken, with false if the reader has gone, as `head` does. */
function print(text: string): Promise<boolean> {
  if (!text) return Promise.resolve(true);
  return new Promise((resolve, reject) => {
    process.stdout.write(text, (error) => {
      if (error && fieldOf(error, 'code') !== 'EPIPE') reject(error);
      else resolve(!error);
    });
  });
}
