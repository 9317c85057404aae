import { hex } from '../protocol/bytes';
import { count, printable } from '../text';
import type { Entry } from './entry';

const BYTES_WIDTH = 26;
const INDENT = ' '.repeat(20);

export function asJson(entry: Entry): string {
  const { line, offset, kind, valid, bytes, address, command, checksum } = entry;
  const findings = entry.findings.map(({ id }) => id);
  const text = entry.findings.reduce((words, { id, reason }) => `${words}; ${id}: ${reason}`, entry.text);
  return `${JSON.stringify({ line, offset, kind, valid, bytes, address, command, checksum, findings, text })}\n`;
}

export function asText({ line, offset, kind, address, bytes, checksum, text, findings }: Entry): string {
  const place = String(line ?? `@${offset}`).padStart(6);
  const words = printable(text) + (checksum === 'crc16' ? ' (CRC-16)' : '');
  const who = `${kind.padEnd(7)} ${String(address ?? '').padStart(3)}`;
  return findings.reduce(
    (lines, { id, reason }) => `${lines}${INDENT} ! ${id}: ${printable(reason)}\n`,
    `${place}  ${who}  ${hex(bytes).padEnd(BYTES_WIDTH)}  ${words}\n`,
  );
}

/** Counts what a log held, for the last line of the listing. */
export class Summary {
  entries = 0;
  #frames = 0;
  #damaged = 0;
  #strayBytes = 0;
  readonly #findings = new Map<string, number>();

  add({ kind, valid, bytes, findings }: Entry): void {
    this.entries++;
    if (kind === 'stray') this.#strayBytes += bytes.length;
    else if (valid) this.#frames++;
    else this.#damaged++;
    for (const { id } of findings) this.#findings.set(id, (this.#findings.get(id) ?? 0) + 1);
  }

  toString(): string {
    const findings = Array.from(this.#findings, ([id, times]) => (times > 1 ? `${id} × ${times}` : id));
    const traffic = `${count(this.#frames, 'valid frame')}, ${this.#damaged} damaged, ${count(this.#strayBytes, 'stray byte')}`;
    return `\n${traffic}. ${findings.length ? `Findings: ${findings.join(', ')}` : 'No findings'}.\n`;
  }
}
