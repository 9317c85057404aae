import { type Bytes, fromText } from '../protocol/bytes';
import type { Frame } from '../protocol/frame';
import { ReplyHeader } from '../protocol/headers';

/** What a twin sends back. `undefined` in its place is silence. */
export interface Answer {
  readonly header: number;
  readonly data: Bytes;
  /** From the request's last stop bit to the reply's start bit, where it is not the twin's usual time. */
  readonly delayMs?: number;
  /** The data goes out with no frame around it (Part 1 §20.2.1). */
  readonly bare?: boolean;
  /** What the firmware does once the last byte is out. */
  readonly afterwards?: () => void;
}

export type Responder = (request: Frame) => Answer | undefined;

/** One layer of a twin. It answers a request, or declines by handing it to the layers below. */
export type Behaviour = (request: Frame, below: Responder) => Answer | undefined;

/** What to do with the data of each of a few headers. */
export type Handlers = Readonly<Record<number, (data: Bytes) => Answer | undefined>>;

export const ACK: Answer = { header: ReplyHeader.Ack, data: [] };
export const NAK: Answer = { header: ReplyHeader.Nak, data: [] };
export const BUSY: Answer = { header: ReplyHeader.Busy, data: [] };

export const reply = (data: Bytes): Answer => ({ header: ReplyHeader.Ack, data });
export const text = (value: string): Answer => reply(fromText(value));
export const delayed = (delayMs: number, answer: Answer): Answer => ({ ...answer, delayMs });

/** A handler for a command that always succeeds. */
export const acked =
  (action: (data: Bytes) => unknown) =>
  (data: Bytes): Answer => {
    action(data);
    return ACK;
  };

/** Replaces one method of one object with a version that is built around the original. */
export function patch<K extends PropertyKey, T extends Record<K, (...args: never[]) => unknown>>(
  part: T,
  method: K,
  around: (original: T[K]) => T[K],
): void {
  part[method] = around(part[method].bind(part) as T[K]);
}
