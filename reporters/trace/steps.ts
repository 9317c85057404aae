import type { TraceEntry } from '../../src/link/trace';
import { type MaskedBytes, fromHex } from '../../src/protocol/bytes';
import { explainReply, explainRequest } from '../../src/protocol/explain';
import { CHECKSUMS, type Checksum, OVERHEAD, decodeFrame } from '../../src/protocol/frame';
import type { RunRecord } from '../../src/record/schema';
import { count, printable } from '../../src/text';
import type { Episode } from './read';

export interface Message {
  readonly hex: string;
  /** Present if the bytes are one whole frame, whether or not its checksum is right. */
  readonly frame?: { readonly destination: number; readonly header: number; readonly data: MaskedBytes };
  readonly valid: boolean;
  readonly encrypted: boolean;
}

/** A request with whatever answered it, or anything else that happened. `t` counts from the start of the check. */
export type Step = { readonly t: number } & (
  | { readonly kind: 'exchange'; readonly request: Message; readonly replies: { t: number; message: Message }[] }
  | { readonly kind: 'event'; readonly text: string; readonly hex?: string }
);
export type Exchange = Extract<Step, { kind: 'exchange' }>;

/** Shorter waits only pace the polls. */
const NOTABLE_WAIT_MS = 400;

function readMessage(hex: string, encrypted: boolean, checksums: readonly Checksum[]): Message {
  const bytes = fromHex(hex);
  const [destination, length, , header] = bytes;
  if (destination == null || length == null || header == null || bytes.length !== length + OVERHEAD)
    return { hex, valid: false, encrypted };
  const clear = bytes.filter((byte) => byte !== null);
  // A checksum over masked bytes cannot be tested.
  const valid = clear.length < bytes.length || checksums.some((checksum) => decodeFrame(clear, checksum));
  return { hex, frame: { destination, header, data: bytes.slice(4, -1) }, valid, encrypted };
}

function describe(entry: TraceEntry): string | undefined {
  if (entry.kind === 'line') return `Rig: ${printable(entry.line)} ${entry.active ? 'on' : 'off'}`;
  if (entry.kind === 'coin') return 'Rig: a coin passes the exit sensor';
  if (entry.kind === 'note') return printable(entry.text);
  if (entry.kind === 'wait' && entry.until - entry.t >= NOTABLE_WAIT_MS)
    return `The host waits ${Math.round(entry.until - entry.t)} ms`;
  return undefined;
}

export function stepsOf({ start, entries }: Episode, device: RunRecord['device']): Step[] {
  const own = CHECKSUMS.filter((checksum) => checksum === device.checksum);
  const known = new Map<string, Message>();
  const message = (hex: string, encrypted = false): Message => {
    const key = encrypted ? `+${hex}` : hex;
    const found = known.get(key) ?? readMessage(hex, encrypted, own.length ? own : CHECKSUMS);
    known.set(key, found);
    return found;
  };
  const steps: Step[] = [];
  let open: Exchange | undefined;
  for (const entry of entries) {
    const t = entry.t - start;
    if (entry.kind === 'tx') {
      steps.push((open = { kind: 'exchange', t, request: message(entry.bytes, entry.encrypted), replies: [] }));
    } else if (entry.kind === 'rx' && open) {
      open.replies.push({ t, message: message(entry.bytes, entry.encrypted) });
    } else if (entry.kind === 'rx' || entry.kind === 'stray') {
      steps.push({ kind: 'event', t, text: 'Stray bytes', hex: entry.bytes });
    } else {
      const text = describe(entry);
      if (text) steps.push({ kind: 'event', t, text });
    }
  }
  return steps;
}

const sizeOf = ({ hex }: Message): string => count(fromHex(hex).length, 'byte');
const remarks = (text: string, ...notes: (string | false)[]): string =>
  notes.some(Boolean) ? `${text} (${notes.filter(Boolean).join(', ')})` : text;

export function requestInWords(request: Message, address: number): string {
  const { frame, valid, encrypted } = request;
  if (!frame) return `${sizeOf(request)}, not one whole frame`;
  return remarks(
    explainRequest(frame.header, frame.data),
    frame.destination !== address && `to address ${frame.destination}`,
    !valid && 'wrong checksum',
    encrypted && 'encrypted on the wire',
  );
}

export function replyInWords(reply: Message, request: Message): string {
  const { frame, valid, encrypted } = reply;
  if (!frame) return reply.hex.length === 2 ? `bare byte ${fromHex(reply.hex)[0] ?? ''}` : `${sizeOf(reply)}, no frame`;
  return remarks(
    explainReply(request.frame?.header, frame.header, frame.data),
    !valid && 'wrong checksum',
    encrypted && 'encrypted on the wire',
  );
}
