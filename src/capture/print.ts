import { hex } from '../protocol/bytes';
import { printable } from '../text';
import { type Blame, type Entry, isCheck, sameMasked } from './entry';

const BYTES_WIDTH = 26;
const INDENT = ' '.repeat(20);

export const CULPRITS: Readonly<Record<Blame, string>> = {
  logger: 'the logger',
  host: 'the host',
  device: 'the device',
  wiring: 'the device or its wiring',
};

/** The last entry of each kind, address and command, with all of its JSON but its place. Most of a log is polls that repeat. */
const latest = new Map<number, { entry: Entry; json: string }>();
const MAX_LATEST = 1024;
/** Most text needs no escapes, and this finds that sooner than `JSON.stringify` does. */
const NEEDS_ESCAPE = /[^ !#-[\]-~]/;

const isRepeat = (a: Entry, b: Entry): boolean =>
  a.findings.length + b.findings.length === 0 &&
  a.kind === b.kind &&
  a.valid === b.valid &&
  a.address === b.address &&
  a.command === b.command &&
  a.checksum === b.checksum &&
  sameMasked(a.bytes, b.bytes) &&
  a.text === b.text;

export function asJson(entry: Entry): string {
  const key = ((entry.address ?? 0) * 256 + (entry.command ?? 0)) * 8 + entry.kind.length;
  let last = latest.get(key);
  if (!last || !isRepeat(last.entry, entry)) {
    if (latest.size >= MAX_LATEST) latest.clear();
    latest.set(key, (last = { entry, json: contentOf(entry) }));
  }
  return `{"line":${entry.line},"offset":${entry.offset}${last.json}`;
}

function contentOf({ kind, valid, bytes, address, command, checksum, findings, text }: Entry): string {
  const words = findings.reduce((all, { id, reason }) => `${all}; ${id}: ${reason}`, text);
  const json = JSON.stringify;
  return [
    `,"kind":"${kind}","valid":${valid},"bytes":`,
    json(bytes),
    address === undefined ? '' : `,"address":${address}`,
    command === undefined ? '' : `,"command":${command}`,
    checksum === undefined ? '' : `,"checksum":"${checksum}"`,
    findings.length === 0
      ? ',"findings":[],"text":'
      : `,"findings":${json(findings.filter(isCheck).map(({ id }) => id))},"faults":${json(findings.map(({ id, blame = 'device' }) => ({ id, blame })))},"text":`,
    NEEDS_ESCAPE.test(words) ? json(words) : `"${words}"`,
    '}\n',
  ].join('');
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
