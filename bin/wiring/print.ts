import { printable, printableLines } from '../../src/text';

/** Prints some lines, which may hold text from a device or a user. */
export const say = (...lines: readonly string[]): void =>
  void process.stdout.write(`${lines.map(printable).join('\n')}\n`);

export const warn = (text: string): void => void process.stderr.write(`Warning: ${printableLines(text)}\n`);
