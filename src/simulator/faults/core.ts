import { byteAt, fromNumber, sameBytes, toNumber } from '../../protocol/bytes';
import { Header } from '../../protocol/headers';
import { ACK, NAK, patch } from '../behaviour';
import { addConstants, encodeDate } from '../parts/housekeeping';
import { ZERO_PIN } from '../parts/pin';
import { NO_STORAGE } from '../parts/storage';
import type { ResetKind } from '../chassis';
import { type Variation, having, intercept, on, onAnswer, onData, onHeader, onTwin, where } from '../variation';
import { type Fault, coinFault, faultsOn, ignores, keepAcross, lacks, sch2Fault, x6Fault } from './fault';

const EEPROM_CHECKSUM_FAULT = 1;
const UNKNOWN_POLLING_UNIT = 12;
const KEY_OFFSET = 6;

const slowStart = (kind: ResetKind, ms: number): Variation =>
  where(
    (twin) => twin.bootMs[kind] !== undefined,
    onTwin((twin) => void (twin.bootMs = { ...twin.bootMs, [kind]: ms })),
  );

const losesUserData = (kinds: readonly ResetKind[]): Variation =>
  having(
    Header.WriteDataBlock,
    on('storage', (storage, twin) =>
      twin.onStart((kind) => kinds.includes(kind) && storage.bytes.fill(0, 0, storage.traits.blockBytes)),
    ),
  );

export const CORE_FAULTS: readonly Fault[] = [
  coinFault(
    'core-category-lower-case',
    'core.category',
    'The category is in lower case.',
    on('identity', (identity) => (identity.category = identity.category.toLowerCase())),
  ),
  x6Fault(
    'core-wrong-maker',
    'core.identity',
    "It gives another maker's name.",
    on('identity', (identity) => (identity.manufacturer = 'ACME')),
  ),
  coinFault(
    'core-short-rom-checksum',
    'core.reply-lengths',
    'The ROM checksum has three bytes.',
    onData(Header.CalculateROMChecksum, (data) => data.slice(0, 3)),
  ),
  coinFault(
    'core-reset-before-ack',
    'core.reset-ack',
    'It resets before it has sent the ACK.',
    onAnswer(Header.ResetDevice, (answer) => void answer.afterwards?.()),
  ),
  coinFault(
    'core-reset-hangs',
    'core.reset-ack',
    'After Reset device it hangs until its power is cycled.',
    having(
      Header.ResetDevice,
      onTwin((twin) => {
        let hung = false;
        twin.onStart((kind) => (hung = kind === 'software'));
        twin.stack((request, below) => (hung ? undefined : below(request)));
      }),
    ),
  ),
  coinFault(
    'core-long-temperature',
    'core.reply-lengths',
    'The thermistor reading has two bytes.',
    where(
      (twin) => twin.deviceClass !== 'bill-validator',
      onTwin((twin) => addConstants(twin, { [Header.RequestThermistorReading]: [21, 0] })),
    ),
  ),
  coinFault(
    'core-no-encryption-query',
    'core.encryption-query',
    'Request encryption support is not implemented.',
    where(
      (twin) => String(twin.parts.identity?.commsRevision.slice(1)) === '4,7',
      lacks(Header.RequestEncryptionSupport),
    ),
  ),
  coinFault(
    'core-storage-unreadable',
    'core.storage-layout',
    'It announces storage, and has no Read data block.',
    lacks(Header.ReadDataBlock),
  ),
  coinFault(
    'core-long-product-code',
    'core.text-lengths',
    'The product code is padded to 20 characters.',
    on('identity', (identity) => (identity.product = identity.product.padEnd(20))),
  ),
  coinFault(
    'core-text-terminator',
    'core.text-ascii',
    'The software revision is sent with its terminating NUL.',
    on('identity', (identity) => (identity.software += '\0')),
  ),
  coinFault(
    'core-rom-checksum-drifts',
    'core.identity-stable',
    'The ROM checksum takes in a count of resets.',
    having(
      Header.CalculateROMChecksum,
      onTwin((twin) => {
        let resets = 0;
        twin.onStop(() => resets++);
        intercept(twin, Header.CalculateROMChecksum, (request, below) => {
          const answer = below(request);
          return answer?.data.length ? { ...answer, data: fromNumber(toNumber(answer.data) + resets, 4) } : answer;
        });
      }),
    ),
  ),
  x6Fault(
    'core-declared-header-missing',
    'core.declared-headers',
    'Request database version was left out.',
    lacks(Header.RequestDatabaseVersion),
  ),
  faultsOn('azkoyen-x6-secure')(
    'core-undeclared-header',
    'core.declared-headers',
    'Header 216 answers in a mode that should switch it off.',
    where(
      (twin) => !twin.has(Header.RequestDataStorageAvailability),
      onTwin((twin) => addConstants(twin, { [Header.RequestDataStorageAvailability]: NO_STORAGE })),
    ),
  ),
  x6Fault(
    'core-wrong-address-mode',
    'core.declared-replies',
    'The address mode also claims that the address is in ROM.',
    onData(Header.RequestAddressMode, (data) => [byteAt(data, 0) ^ 1]),
  ),
  coinFault(
    'core-self-check-fails',
    'core.self-check',
    'The self-check reports a bad EEPROM checksum.',
    onData(Header.PerformSelfCheck, () => [EEPROM_CHECKSUM_FAULT]),
  ),
  sch2Fault('core-slow-reset', 'core.reset-time', 'A software reset takes 600 ms.', slowStart('software', 600)),
  x6Fault('core-slow-power-up', 'core.power-up-time', 'Power-up takes 1.5 s.', slowStart('power', 1500)),
  sch2Fault(
    'core-slow-hardware-reset',
    'core.hardware-reset',
    'A hardware reset takes 600 ms.',
    slowStart('hardware', 600),
  ),
  sch2Fault(
    'core-reset-line-dead',
    'core.hardware-reset',
    'The reset line is not connected.',
    where(
      (twin) => twin.bootMs.hardware !== undefined,
      onTwin((twin) => void (twin.bootMs = { ...twin.bootMs, hardware: undefined })),
    ),
  ),
  coinFault(
    'core-polling-unit-unknown',
    'core.polling-priority',
    'The polling priority has a unit that does not exist.',
    onData(Header.RequestPollingPriority, (data) => [UNKNOWN_POLLING_UNIT, byteAt(data, 1)]),
  ),
  coinFault(
    'core-date-impossible',
    'core.dates',
    'The creation date has its day and month swapped.',
    onData(Header.RequestCreationDate, () => encodeDate([2020, 14, 2])),
  ),
  coinFault(
    'core-key-leaks',
    'core.encryption-support',
    'Header 111 shows the link key outside trusted mode.',
    onData(Header.RequestEncryptionSupport, (data) => data.toSpliced(KEY_OFFSET, 3, 0x21, 0x43, 0x65)),
  ),
  coinFault(
    'core-block-short',
    'core.storage-layout',
    'A data block reads one byte short.',
    onData(Header.ReadDataBlock, (data) => data.slice(0, -1)),
  ),
  x6Fault(
    'core-write-ignored',
    'core.storage-write',
    'Write data block is acknowledged, and nothing is written.',
    ignores(Header.WriteDataBlock),
  ),
  x6Fault(
    'core-user-data-lost-at-reset',
    'core.storage-write',
    'Every reset wipes the first data block.',
    losesUserData(['software', 'hardware', 'power']),
  ),
  x6Fault(
    'core-user-data-in-ram',
    'core.storage-power-loss',
    'The first data block is lost with the power.',
    losesUserData(['power']),
  ),
  x6Fault(
    'core-block-unchecked',
    'core.storage-bounds',
    'A block out of range reads as block 0, and a write to it is acknowledged.',
    on('storage', (storage) => {
      patch(storage, 'read', (read) => (block, count) => read(block < storage.traits.readBlocks ? block : 0, count));
      patch(
        storage,
        'write',
        (write) => (block, data) => (block < storage.traits.writeBlocks ? write(block, data) : ACK),
      );
    }),
  ),
  x6Fault(
    'core-read-count-ignored',
    'core.storage-counted-reads',
    'Read data block ignores its byte count.',
    onHeader(Header.ReadDataBlock, (request, below) => below({ ...request, data: request.data.slice(0, 1) })),
  ),
  coinFault(
    'core-naks-wrong-pin',
    'core.pin-wrong-acked',
    'Any PIN but zeros gets a NAK.',
    onHeader(Header.EnterPINNumber, (request, below) => (sameBytes(request.data, ZERO_PIN) ? below(request) : NAK)),
  ),
  sch2Fault(
    'core-wrong-pin-at-once',
    'core.pin-wrong-delay',
    'A wrong PIN is answered as fast as a right one.',
    onAnswer(Header.EnterPINNumber, (answer) => ({ ...answer, delayMs: undefined })),
  ),
  x6Fault(
    'core-pin-stays-entered',
    'core.pin-locks',
    'Reset does not forget that the PIN was entered.',
    on('pin', (pin, twin) => keepAcross(twin, 'software', pin, ['entered'])),
  ),
  sch2Fault(
    'core-pin-locks-late',
    'core.pin-locks',
    'A new PIN locks nothing until the next reset.',
    where(
      (twin) => twin.parts.pin?.traits.writeOnce === true && !twin.parts.pin.isSet,
      on('pin', (pin, twin) =>
        intercept(twin, Header.EnterNewPINNumber, (request, below) => {
          const [wasSet, answer] = [pin.isSet, below(request)];
          pin.entered ||= !wasSet;
          return answer;
        }),
      ),
    ),
  ),
  sch2Fault(
    'core-pin-rewritable',
    'core.pin-change',
    'A write-once PIN can be set again.',
    where(
      (twin) => twin.parts.pin?.traits.writeOnce === true,
      on('pin', (pin, twin) =>
        intercept(twin, Header.EnterNewPINNumber, (request, below) => {
          pin.stored = undefined;
          return below(request);
        }),
      ),
    ),
  ),
];
