import type { MaskedBytes } from './bytes';
import { Header } from './headers';

/** The data bytes to hide, as the arguments of `slice`. */
export type SecretPart = readonly [start: number, end?: number];

const REQUESTS: Readonly<Record<number, SecretPart>> = {
  [Header.EnterPINNumber]: [0],
  [Header.EnterNewPINNumber]: [0],
  [Header.SwitchEncryptionCode]: [0],
  [Header.SwitchEncryptionKey]: [0],
  [Header.SwitchAESKey]: [0],
};

/**
 * With `ciphered`, the dispense cipher's input and output are hidden too: pairs of them would help to work out an
 * algorithm that is under NDA.
 */
export function secretInRequest(header: number, ciphered = false): SecretPart | undefined {
  const dispense = header === Header.DispenseHopperCoins || header === Header.DispenseHopperValue;
  return ciphered && dispense ? [0, 8] : REQUESTS[header];
}

export function secretInReply(header: number, ciphered = false): SecretPart | undefined {
  if (header === Header.RequestEncryptionSupport) return [6];
  return ciphered && header === Header.RequestCipherKey ? [0] : undefined;
}

/** Hides a frame's secret data, and its checksum, which would give part of the secret away. */
export function maskFrame(frame: MaskedBytes, secret: SecretPart | undefined, crc: boolean): MaskedBytes {
  if (!secret || frame.length <= 5 + secret[0]) return frame;
  const [start, end = Infinity] = secret;
  const hidden = (i: number): boolean => (i >= 4 + start && i < 4 + end) || i === frame.length - 1 || (crc && i === 2);
  return frame.map((byte, i) => (hidden(i) ? null : byte));
}
