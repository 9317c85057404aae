import { type Bytes, byteAt, fromHex, hex, positionsOf, toText } from '../protocol/bytes';
import { explainReply } from '../protocol/explain';
import { Header, ReplyHeader, headerLabel } from '../protocol/headers';
import { Level } from '../protocol/hopper';
import type { Fingerprint, StableReply } from '../record/schema';
import { count, quoted } from '../text';

/** One stable reply that differs between two runs. */
export interface ReplyChange {
  readonly header: number;
  /** The data that was sent, in hex. */
  readonly request: string;
  /** The header and the entry, in words. */
  readonly what: string;
  readonly old: string;
  readonly new: string;
}

export interface FingerprintChanges {
  readonly changes: readonly ReplyChange[];
  /** The headers of which one run could not show some reply, so that a change there would be missed. */
  readonly uncompared: readonly number[];
}

type InWords = (bytes: Bytes) => string;

const bytesOf = (text: string): Bytes => fromHex(text).map((byte) => byte ?? 0);
const numbered =
  (label: string): InWords =>
  (bytes) =>
    `${label} ${byteAt(bytes, 0)}`;
const country: InWords = (bytes) => `country ${quoted(toText(bytes))}`;
const positions: InWords = (mask) => `positions: ${positionsOf(mask).join(', ') || 'none'}`;

const ENTRIES: Readonly<Record<number, InWords>> = {
  [Header.RequestCoinId]: numbered('position'),
  [Header.RequestCoinPosition]: numbered('credit code'),
  [Header.RequestBillId]: numbered('note type'),
  [Header.RequestHopperCoinValue]: numbered('coin type'),
  [Header.RequestCountryScalingFactor]: country,
  [Header.RequestBillPosition]: country,
  [Header.RequestCurrencyRevision]: country,
};

/** Where only part of a reply is kept, or the log reader has no words for it. */
const VALUES: Readonly<Record<number, InWords>> = {
  [Header.RequestCoinPosition]: positions,
  [Header.RequestBillPosition]: positions,
  [Header.RequestOptionFlags]: (flags) =>
    `bits set: ${
      positionsOf(flags)
        .map((n) => n - 1)
        .join(', ') || 'none'
    }`,
  [Header.RequestVariableSet]: (data) => `${count(byteAt(data, 0), 'note type')}, ${count(byteAt(data, 1), 'bank')}`,
  [Header.RequestEncryptionSupport]: (data) => `protocol level ${byteAt(data, 0)}, command level ${byteAt(data, 1)}`,
  [Header.RequestPayoutHighLowStatus]: ([byte = 0]) =>
    `low sensor ${byte & Level.LowFitted ? '' : 'not '}fitted, high sensor ${byte & Level.HighFitted ? '' : 'not '}fitted`,
};

const REFUSALS = { none: 'no reply', nak: 'NAK', garbled: 'a damaged reply', unread: 'not read' };

function inWords({ header, answer, length, data }: StableReply): string {
  if (answer !== 'reply') return REFUSALS[answer];
  if (!data) return length === undefined ? 'a reply' : length === 0 ? 'ACK' : `a reply of ${count(length, 'byte')}`;
  const bytes = bytesOf(data);
  const words = VALUES[header]?.(bytes) ?? explainReply(header, ReplyHeader.Ack, bytes);
  const size = length === bytes.length ? '' : `, in ${count(length ?? 0, 'byte')}`;
  // Words may pass over a bit, so the bytes go with all but text.
  return words === quoted(toText(bytes)) || words.endsWith(hex(bytes)) ? words + size : `${words} [${data}]${size}`;
}

function whatOf({ header, request }: StableReply): string {
  const entry = request && ENTRIES[header]?.(bytesOf(request));
  return `header ${headerLabel(header)}${entry ? `, ${entry}` : ''}`;
}

const keyOf = ({ header, request }: StableReply): string => `${header} ${request}`;

/** Whether a question that had a steady reply has none that settles. A noisy line can do that too, so it is no `ReplyChange`. */
export function turnedUnsteady(before: Fingerprint | undefined, after: Fingerprint | undefined): boolean {
  const steady = new Set(before?.replies.filter(({ answer }) => answer === 'reply').map(keyOf));
  return after?.replies.some((reply) => reply.answer === 'unread' && steady.has(keyOf(reply))) ?? false;
}

/** Compares each question that both runs asked. A table that grew shows in the reply that gives its size. */
export function compareFingerprints(before: Fingerprint, after: Fingerprint): FingerprintChanges {
  const earlier = new Map(before.replies.map((reply) => [keyOf(reply), reply]));
  /** A run without the PIN may have been refused what a run with it was told. */
  const isUnknown = ({ answer }: StableReply, own: Fingerprint, other: Fingerprint): boolean =>
    answer === 'unread' || ((answer === 'none' || answer === 'nak') && own.mayBeLocked && !other.mayBeLocked);
  const changes: ReplyChange[] = [];
  const uncompared = new Set<number>();
  for (const now of after.replies) {
    const then = earlier.get(keyOf(now));
    if (!then) continue;
    const isSame = then.answer === now.answer && then.length === now.length && then.data === now.data;
    if (isSame && now.answer !== 'unread') continue;
    if (isUnknown(then, before, after) || isUnknown(now, after, before)) uncompared.add(now.header);
    else
      changes.push({
        header: now.header,
        request: now.request,
        what: whatOf(now),
        old: inWords(then),
        new: inWords(now),
      });
  }
  return { changes, uncompared: [...uncompared] };
}

export const showReplyChange = (change: ReplyChange): string => `${change.what}: ${change.old} → ${change.new}`;
