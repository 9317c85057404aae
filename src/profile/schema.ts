import { type Static, Type } from '@sinclair/typebox';
import {
  BAUD_LIMITS,
  FILE_HEAD,
  byHeader,
  byte,
  integer,
  milliseconds,
  object,
  oneOf,
  optional,
  pair,
  promise,
} from '../input/schema';
import { CHECKSUMS } from '../protocol/frame';
import { DEVICE_CLASSES, type DeviceClass, HAZARDS } from '../protocol/headers';

export const TWIN_MODELS = [
  'generic-coin-acceptor',
  'generic-bill-validator',
  'generic-hopper',
  'generic-value-hopper',
  'azkoyen-x6',
  'azkoyen-x6-secure',
  'azkoyen-x6-l66',
  'nri-eagle',
  'nri-pelicano',
  'moneycontrols-sch2',
  'moneycontrols-sch2-plain',
  'moneycontrols-sch1',
  'moneycontrols-suh',
  'alberici-hopperone',
  'alberici-hopperone-aes',
] as const;
export type TwinModel = (typeof TWIN_MODELS)[number];

const DISPENSE_FORMS = ['serial-number', 'zeros', 'key', 'cipher'] as const;
export type DispenseForm = (typeof DISPENSE_FORMS)[number];

const text = optional(
  Type.Unsafe<string | readonly string[]>({
    type: ['string', 'array'],
    items: { type: 'string', maxLength: 255 },
    minItems: 1,
    maxLength: 255,
    description: 'The exact text, or a list of choices. * stands for any run of characters and ? for any one.',
  }),
);
const headers = (description: string) => optional(Type.Array(integer(1, 255), { description, maxItems: 1000 }));

const identity = object(
  { manufacturer: text, product: text, build: text, software: text, commsRevision: text },
  'What the device calls itself. commsRevision is written "1.4.7".',
);

const privateHeader = object({
  name: optional(Type.String()),
  effect: oneOf(['read', 'control', ...HAZARDS], 'What the command does. "control" changes only volatile state.'),
  replyBytes: optional(byte('The number of data bytes in the reply.')),
  coins: optional(integer(1, 1_000_000, 'For a payout: the most coins that one command can pay.')),
});

const timing = object({
  replyMs: optional(milliseconds('The longest reply time of any harmless header.')),
  replyMsByHeader: optional(byHeader(milliseconds(), 'Reply times that differ from replyMs.')),
  powerUpMs: optional(milliseconds('Ready this long after power returns.')),
  softwareResetMs: optional(milliseconds('Ready this long after Reset device.')),
  hardwareResetMs: optional(milliseconds('Ready this long after the reset line is released.')),
});

const link = object({
  encrypted: promise('Frames are encrypted, with an algorithm from --cipher.'),
  oversizedFrame: optional(
    object(
      { dataBytes: byte(), ignored: byte() },
      'A poll padded to dataBytes adds this many to the count of bytes ignored.',
    ),
  ),
  countersResetToZero: promise('A reset clears the counters of header 2.'),
  countersWrap: promise('Has no effect: every device that has header 2 is held to the wrap of its counters.'),
});

const addressing = object({
  change: optional(oneOf(['persistent', 'volatile'], 'Whether a changed address survives a reset.')),
  reserved: optional(oneOf(['default', 'ignored'], 'A change to 0 or 1 gives the default address, or gets no reply.')),
  pins: promise('Three inputs select addresses 3 to 10, and are read only at reset and power-up.'),
});

const pin = object({
  protects: optional(
    oneOf(['all', 'dispense', 'pin-change'], 'The commands that are refused until the PIN is entered.'),
  ),
  change: optional(oneOf(['clearable', 'write-once'], 'Whether the PIN can be changed and set back to zeros.')),
  locksAtOnce: optional(
    Type.Boolean({ description: 'The first PIN locks the device as soon as it is set, with no reset.' }),
  ),
  wrongDelayMs: optional(milliseconds('The least delay before a wrong PIN is answered.')),
});

const storage = object({
  userData: optional(
    Type.Array(object({ block: byte(), offset: byte(), length: integer(1, 254) }), {
      minItems: 1,
      description: 'The only bytes that checks may overwrite.',
    }),
  ),
  outOfRange: optional(oneOf(['nak', 'refused'], 'What a block out of range gets: a NAK, or anything but success.')),
  countedReads: promise('Read data block takes a byte count, and may run on into the next block.'),
});

const coin = object({
  afterReset: optional(
    object({ mask: oneOf(['inhibited', 'enabled']), master: optional(oneOf(['inhibited', 'accepting'])) }),
  ),
  reportMs: optional(milliseconds("The longest time from a coin's entry to its event.")),
  validationEvent: promise('An event with path 100 announces each credit, and is not one.'),
  closedUntilPolled: promise('After a reset no coin is accepted before the first credit poll.'),
  auditCounters: promise('226, 225 and 194 count coins inserted, accepted and inhibited.'),
  savedState: promise('Counters and overrides survive a reset only after 198 and 199.'),
  sorterPaths: optional(integer(2, 8, 'The number of sorter paths.')),
  sorterFallback: promise('A coin takes the first of its four paths that is not overridden.'),
  sorterPersistent: promise('Sorter paths survive a reset.'),
  inhibitNamesCoin: promise('An inhibited coin gives error code 127 + its position.'),
  limitClearedByReset: promise('A reset switches the accept limit off.'),
  returnLever: promise('The lever shows in 248 and as event 254.'),
  opto: optional(
    object(
      { mask: byte('Its bit in 236.'), fault: byte('Its fault code in 232.') },
      'How a blocked credit beam shows.',
    ),
  ),
  banks: optional(integer(2, 255, 'The number of banks. Declares the bank, security and coin id settings.')),
  teachPosition: optional(integer(1, 255, 'A position that can be taught.')),
  solenoids: optional(object({ count: integer(1, 7), pulseMs: milliseconds() })),
});

const bill = object({
  validateMs: optional(milliseconds("The longest time from a note's entry to escrow.")),
  routeMs: optional(milliseconds('The longest time from escrow to the stacker or the mouth.')),
  escrowTimeoutMs: optional(pair(milliseconds(), 'The earliest and latest time at which an unrouted note is back.')),
});

const hopper = object({
  dispense: optional(
    Type.Array(oneOf(DISPENSE_FORMS), {
      minItems: 1,
      description: 'The forms of header 167 or 134. The first is used for payouts.',
    }),
  ),
  checksSecurity: promise('Wrong security bytes or a wrong serial number get a NAK.'),
  zeroCoins: optional(oneOf(['counted', 'refused'], 'A dispense of no coins steps the event counter, or gets a NAK.')),
  afterStop: optional(oneOf(['disabled', 'reset'], 'The state after an emergency stop in mid-payout.')),
  powerLossCounters: promise('Coins paid and unpaid survive a power cut in mid-payout.'),
  idlePowerLossClearsUnpaid: promise('A power cut while idle keeps paid and zeroes unpaid.'),
  resetKeepsLastPayout: promise('Paid, unpaid and the dispense count survive a software reset.'),
  resetRecordsUnpaid: promise('A software reset in mid-payout records the coins unpaid.'),
  resetLineKeepsPowerUpFlag: promise('The reset line does not set the power-up flag.'),
  keys: promise('The cipher key holds until a dispense, 161 or a reset, and cannot be replayed.'),
  optoFraud: promise('A blocked or lit beam sets a flag and bars payouts until a reset.'),
  optoMask: optional(byte('The bits of 236 that a blocked beam sets.')),
  timeoutFlagClears: promise('The next dispense clears the payout timeout flag.'),
  coinsPerSecond: optional(
    pair(Type.Unsafe<number>({ type: 'number', exclusiveMinimum: 0 }), 'The least and greatest payout rate.'),
  ),
  payoutTimeoutMs: optional(milliseconds('How long a payout waits for a coin before it gives up.')),
  levelDebounceMs: optional(milliseconds('How long a level sensor must hold before 217 follows it.')),
  buildNamesLevels: promise('The build code says which level sensors are fitted.'),
  variables: optional(
    object(
      {
        defaults: Type.Array(byte(), { minItems: 3, maxItems: 3 }),
        minCurrentLimit: integer(1, 255),
        maxStopDelay: integer(0, 254),
      },
      'The volatile motor variables: current limit, stop delay and payout timeout. 247 gives the connector address sixth.',
    ),
  ),
  singleCoinMode: promise('A fourth variable selects single-coin mode.'),
  memoryMap: promise('Block 1 holds the coin name, block 2 the counters and block 3 the life count, as on the SCH2.'),
});

export const ProfileSchema = object(
  {
    ...FILE_HEAD,
    id: optional(
      Type.String({
        pattern: '^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$',
        description: 'Letters, digits, dots and dashes; the file name by default.',
      }),
    ),
    extends: optional(
      Type.String({ minLength: 1, description: 'A shipped profile id, or a path relative to this file.' }),
    ),
    name: optional(Type.String()),
    manual: optional(Type.String({ description: 'The document that this profile is taken from.' })),
    assumed: optional(Type.Array(Type.String(), { description: 'The facts here that the manual does not state.' })),
    class: optional(oneOf(DEVICE_CLASSES)),
    address: optional(integer(2, 255, "The class's usual address by default.")),
    checksum: optional(oneOf([...CHECKSUMS, 'auto'], 'Found by trying both, by default.')),
    baud: optional(integer(...BAUD_LIMITS, 'The rate at which the device starts. 9600 by default.')),
    twin: optional(oneOf(TWIN_MODELS, 'The twin that stands in under --simulate.')),
    identity: optional(identity),
    headers: headers('Every header that the device has. Without this, optional headers are probed for.'),
    addHeaders: headers('Headers to add to those of the profile extended.'),
    removeHeaders: headers('Headers to take from those of the profile extended.'),
    privateHeaders: optional(byHeader(privateHeader, "The maker's own headers, from 20 to 99.")),
    replies: optional(
      byHeader(Type.Array(byte(), { maxItems: 255 }), 'Harmless reads whose reply data the manual fixes.'),
    ),
    timing: optional(timing),
    link: optional(link),
    addressing: optional(addressing),
    pin: optional(pin),
    storage: optional(storage),
    coin: optional(coin),
    bill: optional(bill),
    hopper: optional(hopper),
    drop: optional(
      Type.Array(Type.String(), {
        description: 'Inherited keys that do not hold for this variant, such as "hopper.keys".',
      }),
    ),
  },
  'A cctalk-hil device profile',
);

export type ProfileFile = Static<typeof ProfileSchema>;

export const SECTIONS = [
  'identity',
  'timing',
  'link',
  'addressing',
  'pin',
  'storage',
  'coin',
  'bill',
  'hopper',
  'privateHeaders',
  'replies',
] as const;
type Section = (typeof SECTIONS)[number];

/** What a device's manual declares, with `extends` resolved and every section present. */
export type Profile = Readonly<
  Required<Pick<ProfileFile, Section | 'id' | 'name' | 'address' | 'checksum' | 'twin' | 'assumed'>> &
    Pick<ProfileFile, 'manual' | 'headers' | 'baud'> & { class: DeviceClass }
>;

/** The name of one promise in a profile, such as `timing.powerUpMs`. */
export type ProfileKey =
  | Section
  | 'headers'
  | { [S in Section]: `${S}.${keyof Profile[S] & string}` }[Exclude<Section, 'privateHeaders' | 'replies'>];
