import { type Bytes, byteAt, filled, fromNumber, toNumber } from './bytes';
import { crc16 } from './frame';

/** A command and its data, before it is given an address and a checksum. */
export interface Message {
  readonly header: number;
  readonly data: Bytes;
}

const BLOCK = 16;

/** The DH key sizes of header 200 that fit one frame, in bytes, by their codes (HopperOne AES manual §4.1). */
export const DH_KEY_BYTES: Readonly<Record<number, number>> = { 2: 32, 3: 64, 4: 128 };
export const DhMode = { Status: 0, PublicKey: 1 } as const;
export const DhStatus = { Calculating: 0, Ready: 1 } as const;

/** The clear text of a 220 envelope: length, header, challenge, data, filler and CRC (HopperOne AES manual §4.1). */
export function packEnvelope({ header, data }: Message): number[] {
  const body = [data.length, header, 0, 0, ...data];
  const padded = [...body, ...filled((BLOCK - ((body.length + 2) % BLOCK)) % BLOCK, 0)];
  return [...padded, ...fromNumber(crc16(padded), 2)];
}

export const envelopeContent = (clear: Bytes): Message => ({
  header: byteAt(clear, 1),
  data: clear.slice(4, 4 + byteAt(clear, 0)),
});

export const envelopeIsIntact = (clear: Bytes): boolean => toNumber(clear.slice(-2)) === crc16(clear.slice(0, -2));
