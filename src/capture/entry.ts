import type { MaskedBytes } from '../protocol/bytes';
import type { Checksum } from '../protocol/frame';

/** A rule that a log shows broken. */
export interface Finding {
  /** The id of the check that tests the rule. */
  readonly id: string;
  readonly reason: string;
  /** A finding is `provisional` while a later reading may still excuse it. */
  status?: 'provisional' | 'upheld' | 'withdrawn';
}

/** One frame or one run of stray bytes, ready to show: its secrets are masked. */
export interface Entry {
  /** Null in a binary capture. */
  readonly line: number | null;
  /** How many bytes of traffic came before it. */
  readonly offset: number;
  readonly kind: 'request' | 'reply' | 'echo' | 'stray';
  readonly valid: boolean;
  readonly bytes: MaskedBytes;
  /** The device that is asked, or that answers. */
  readonly address?: number;
  /** The header of the request, also on its echo and its reply. */
  readonly command?: number;
  readonly checksum?: Checksum;
  readonly text: string;
  readonly findings: readonly Finding[];
}
