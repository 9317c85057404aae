import { type Static, type TProperties, Type } from '@sinclair/typebox';
import { FORMAT_VERSION, oneOf, optional } from '../input/schema';
import { DEVICE_CLASSES, HAZARDS } from '../protocol/headers';
import { LEVELS, STATUSES, VERDICTS } from './terms';

const ANSWERS = ['reply', 'nak', 'garbled', 'none', 'unread'] as const;
export type Level = (typeof LEVELS)[number];
export type Verdict = (typeof VERDICTS)[number];
export type Status = (typeof STATUSES)[number];

/** Open to keys that it does not know, so that a later release can add some without a new format version. */
const open = <T extends TProperties>(properties: T, description?: string) => Type.Object(properties, { description });
const text = (description?: string) => Type.String({ description });
const number = (description?: string) => Type.Number({ description });
const date = text('An ISO 8601 time, in UTC.');

const ToolSchema = open({ name: text(), version: text() });

const MeasurementSchema = open({
  name: text(),
  value: number(),
  uncertainty: number('The true value lies within this of the value.'),
  unit: text(),
  min: optional(number()),
  max: optional(number()),
});

const ObservationSchema = open({ what: text(), expected: text(), observed: text(), held: Type.Boolean() });

const WaiverSchema = open({
  check: text(),
  reason: text(),
  expires: optional(text()),
  firmware: optional(text()),
  profile: optional(text()),
});

const CheckSchema = open({
  id: text(),
  level: oneOf(LEVELS),
  rule: text(),
  source: text('The clauses that the rule comes from.'),
  verdict: oneOf(VERDICTS),
  reason: text('Empty for a pass. For a skip, it says what would enable the check.'),
  observations: Type.Array(ObservationSchema),
  measurements: Type.Array(MeasurementSchema),
  notes: Type.Array(text()),
  retries: number(),
  durationMs: number(),
  rerun: optional(text('A command that runs this check alone.')),
  waiver: optional(WaiverSchema),
  sitting: optional(number('The sitting that gave the verdict, counting from 1. Absent in a record of one sitting.')),
  otherSittings: optional(
    Type.Array(open({ sitting: number(), verdict: oneOf(VERDICTS), reason: text() }), {
      description: 'What each other sitting that ran the check found.',
    }),
  ),
});

const IdentitySchema = open({
  manufacturer: optional(text()),
  category: optional(text()),
  product: optional(text()),
  build: optional(text()),
  software: optional(text()),
  serialNumber: optional(number()),
  commsRevision: optional(text()),
  romChecksum: optional(text()),
});

const SoakSchema = open({
  header: number(),
  exchanges: number(),
  elapsedMs: optional(number('From the first exchange to the last, without the set-up.')),
  lost: number(),
  damaged: number(),
  late: number(),
  lateAfterMs: number(),
  cycles: number('Power cuts and resets made on purpose.'),
  unexpectedResets: optional(number('Absent if the device offers no way to tell.')),
  deviceCounters: optional(open({ timeouts: number(), bytesIgnored: number(), badChecksums: number() })),
  busyShare: number('The share of the time in which bytes were on the wire, or a device was preparing its reply.'),
  histogram: Type.Array(open({ upToMs: number(), count: number() }), {
    description: 'Reply times. Each bin starts where the one before it ends.',
  }),
});

const StableReplySchema = open({
  header: number(),
  request: text('The data that was sent, in hex.'),
  answer: oneOf(ANSWERS, '"unread" means that no two tries agreed, or the device stayed busy. It is never compared.'),
  length: optional(number('The number of data bytes. Absent where that may vary.')),
  data: optional(text('As much of the data as should not change by itself, in hex.')),
});

const FingerprintSchema = open({
  mayBeLocked: Type.Boolean({ description: 'No PIN was given, and the device may keep some headers behind one.' }),
  replies: Type.Array(StableReplySchema),
});

const BenchSchema = open({
  name: optional(text()),
  port: text(),
  baud: optional(number('Absent at 9600.')),
  echo: optional(Type.Boolean()),
  latencyMs: optional(number("The adaptor's and the host's delay, which goes into each uncertainty.")),
  longestStallMs: number(),
  lines: Type.Array(open({ name: text(), driver: text() })),
  otherDevices: Type.Array(number(), { description: 'The addresses of the other devices in the run.' }),
});

const OptionsSchema = open({
  allow: Type.Array(oneOf(HAZARDS)),
  maxCoins: optional(number('Absent where there is no cap.')),
  only: Type.Array(text()),
  skip: Type.Array(text()),
  faults: Type.Array(text()),
  cipher: Type.Boolean(),
});

const CoinsSchema = open({
  requested: number('In every dispense sent, refused ones included.'),
  paid: number("By the device's own dispense count, or its status if no count could be read."),
  seen: optional(number("By the rig's exit sensor, where there is one.")),
});

const SittingSchema = open({
  tool: ToolSchema,
  startedAt: date,
  durationMs: number(),
  aborted: optional(text('Why it ended early.')),
  address: number(),
  bench: BenchSchema,
  options: OptionsSchema,
  coins: CoinsSchema,
  leftChanged: Type.Array(text()),
});

export const RecordSchema = open(
  {
    formatVersion: Type.Literal(FORMAT_VERSION),
    tool: ToolSchema,
    status: oneOf(STATUSES),
    simulated: Type.Boolean(),
    certify: Type.Boolean(),
    startedAt: date,
    durationMs: number("On the run's own clock, which is virtual in a simulated run."),
    aborted: optional(text('Why the run ended early.')),
    profile: open({
      id: text(),
      name: text(),
      class: oneOf(DEVICE_CLASSES),
      manual: optional(text()),
      assumed: Type.Array(text()),
      hash: optional(text('The SHA-256 of what the profile declares.')),
      reference: optional(text('The id or the file that named it. Absent if it was chosen by asking the device.')),
    }),
    device: open({ address: number(), checksum: optional(text()), identity: IdentitySchema }),
    fingerprint: optional(FingerprintSchema),
    bench: BenchSchema,
    options: OptionsSchema,
    retries: number(),
    coins: CoinsSchema,
    headers: open({
      exercised: Type.Array(number()),
      unexercised: Type.Array(number(), { description: 'Declared or mandatory, and never sent.' }),
      replyTimes: Type.Array(
        open({ header: number(), count: number(), minMs: number(), medianMs: number(), maxMs: number() }),
      ),
    }),
    leftChanged: Type.Array(text(), { description: 'What could not be put back.' }),
    notes: Type.Array(text()),
    checks: Type.Array(CheckSchema),
    soak: optional(SoakSchema),
    sittings: optional(
      Type.Array(SittingSchema, {
        minItems: 1,
        description:
          'Absent in a record of one sitting. With several, "tool", "aborted", "bench" and "options" above are those of the last.',
      }),
    ),
  },
  'The record of a cctalk-hil run on one device',
);

export type Measurement = Static<typeof MeasurementSchema>;
export type Observation = Static<typeof ObservationSchema>;
export type Waiver = Static<typeof WaiverSchema>;
export type CheckRecord = Static<typeof CheckSchema>;
export type Identity = Static<typeof IdentitySchema>;
export type SoakRecord = Static<typeof SoakSchema>;
export type RunRecord = Static<typeof RecordSchema>;
export type StableReply = Static<typeof StableReplySchema>;
export type Fingerprint = Static<typeof FingerprintSchema>;
export type Sitting = Static<typeof SittingSchema>;
