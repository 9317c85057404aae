import { type Cipher, type LinkCipher, crypt } from '../cipher/cipher';
import type { Profile } from '../profile/schema';
import type { Bytes } from '../protocol/bytes';
import type { Checksum } from '../protocol/frame';
import { Header } from '../protocol/headers';
import type { Gate } from './gate';
import { ObservedTimes } from './observed-times';
import type { Reply } from './reply';
import { NO_TRACE, type Trace } from './trace';

export interface StationOptions {
  readonly gate: Gate;
  readonly cipher?: Cipher;
  readonly pin?: Bytes;
  /** The addresses of the other devices in the run. */
  readonly neighbours?: readonly number[];
  readonly trace?: Trace;
}

const MAX_SAMPLES = 500;

/** One device on the bus, and what a run has learnt about it so far. */
export class Station {
  readonly gate: Gate;
  readonly cipher: Cipher;
  readonly neighbours: readonly number[];
  readonly trace: Trace;
  /** Where the device is now. The profile has where it belongs. */
  address: number;
  checksum: Checksum;
  pin: Bytes | undefined;
  linkCipher: LinkCipher | undefined;
  /** The key for 220 envelopes, once one has been agreed. */
  aesKey: Bytes | undefined;

  retries = 0;
  /** The read that shows the device alive: Simple poll, or another where it lacks that. */
  pingHeader: number = Header.SimplePoll;
  /** The longest that this read has taken to be answered, adaptor included. */
  slowestPollMs = 0;
  readonly times = new ObservedTimes();
  /** From when the rig takes the device down until it is heard again. `endedAt` is when the line was released. */
  outage: { readonly kind: 'power' | 'hardware'; readonly endedAt?: number } | undefined;
  /** When the latest restart began. Until there is one, the device may have been switched on as the run started. */
  restartedAt = 0;
  /** Whether it restarts on a Reset device that it does not acknowledge, once that has been found out. */
  resetsUnacknowledged: boolean | undefined;
  /** How many times running it has not come back from Reset device. */
  fatalResets = 0;
  /** The length of each reply that was twice seen to have a wrong one, by its header. */
  readonly wrongLengths = new Map<number, number>();
  /** Which headers it answers. */
  readonly answers = new Map<number, boolean>();
  readonly sent = new Set<number>();
  readonly replyTimes = new Map<number, { count: number; samples: number[] }>();
  /** How it answers the headers that it lacks. */
  readonly brushOffs = new Set<'ack' | 'nak'>();
  readonly addressPolls: Reply[] = [];
  alone: boolean | undefined;
  /** An address at which nothing was found. */
  freeAddress: number | undefined;

  constructor(
    readonly profile: Profile,
    options: StationOptions,
  ) {
    this.neighbours = options.neighbours ?? [];
    this.gate = options.gate;
    this.cipher = options.cipher ?? {};
    this.pin = options.pin;
    this.trace = options.trace ?? NO_TRACE;
    this.address = profile.address;
    this.checksum = profile.checksum === 'auto' ? 'simple' : profile.checksum;
    this.linkCipher = profile.link.encrypted ? this.cipher.link : undefined;
  }

  readonly open = (frame: Bytes): Bytes => crypt(frame, this.linkCipher, 'decrypt');
  readonly seal = (frame: Bytes): Bytes => crypt(frame, this.linkCipher, 'encrypt');

  noteReplyTime(header: number, ms: number): void {
    const times = this.replyTimes.get(header) ?? { count: 0, samples: [] };
    times.samples[times.count++ % MAX_SAMPLES] = ms;
    this.replyTimes.set(header, times);
  }
}
