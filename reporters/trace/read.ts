import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { TraceEntry } from '../../src/link/trace';

/** What the trace holds of one check, without the tidying after it. */
export interface Episode {
  readonly start: number;
  end: number;
  readonly entries: TraceEntry[];
}

export interface Evidence {
  readonly episodes: ReadonlyMap<string, Episode>;
  /** What is wrong with the trace, in words for the report. */
  readonly flaw?: string;
}

export const NO_EVIDENCE: Evidence = { episodes: new Map() };

const MAX_MEGABYTES = 64;
const BYTES = /^[\dA-F* ]{0,8192}$/i;

function readHead(path: string): { text: string; whole: boolean } | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    const { size } = fstatSync(fd);
    const buffer = Buffer.allocUnsafe(Math.min(size, MAX_MEGABYTES * 2 ** 20));
    return { text: buffer.toString('utf8', 0, readSync(fd, buffer)), whole: buffer.length === size };
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Checks only the fields that reports draw from. A kind that a later release adds is let through, and ignored. */
function isSound(entry: Record<string, unknown>): boolean {
  if (!Number.isFinite(entry.t)) return false;
  switch (entry.kind) {
    case 'tx':
    case 'rx':
    case 'stray':
      return typeof entry.bytes === 'string' && BYTES.test(entry.bytes);
    case 'line':
      return typeof entry.line === 'string' && typeof entry.active === 'boolean' && Number.isFinite(entry.until);
    case 'wait':
      return Number.isFinite(entry.until);
    case 'check':
      return typeof entry.id === 'string';
    case 'note':
      return typeof entry.text === 'string';
    default:
      return typeof entry.kind === 'string';
  }
}

function parse(line: string): TraceEntry | undefined {
  try {
    const entry = JSON.parse(line) as Record<string, unknown>;
    return isSound(entry) ? (entry as TraceEntry) : undefined;
  } catch {
    return undefined;
  }
}

/** Sorts a trace by check. It takes whatever can be read, since a killed run leaves half a line. */
export function readEvidence(path: string): Evidence {
  const file = readHead(path);
  if (!file) return { ...NO_EVIDENCE, flaw: 'The trace is missing, so this report has no frames and no timelines.' };
  const episodes = new Map<string, Episode>();
  let current: Episode | undefined;
  let unreadable = 0;
  for (const line of file.text.split('\n')) {
    if (!line.trim()) continue;
    const entry = parse(line);
    if (!entry) {
      unreadable++;
      continue;
    }
    if (current) current.end = Math.max(current.end, entry.t);
    if (entry.kind === 'check') episodes.set(entry.id, (current = { start: entry.t, end: entry.t, entries: [] }));
    else if (entry.kind === 'tidy') current = undefined;
    else if (entry.kind !== 'echo') current?.entries.push(entry);
  }
  // An entry that spans time, such as a line's edge, is written once it is over.
  for (const { entries } of episodes.values()) entries.sort((a, b) => a.t - b.t);
  if (!file.whole) return { episodes, flaw: `Frames are drawn from the first ${MAX_MEGABYTES} MB of the trace only.` };
  if (unreadable === 0) return { episodes };
  return { episodes, flaw: `The trace is cut short or damaged: ${unreadable} of its lines could not be read.` };
}
