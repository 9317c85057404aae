import { quoted } from '../text';
import { type Bytes, type MaskedBytes, byteAt, hex, positionsOf, toNumber, toText } from './bytes';
import { TEXT_HEADERS } from './classes';
import { type BufferedEvent, Route, billEventName, coinEventName, decodeEvents } from './events';
import { COMMANDS, Header, ReplyHeader, fits, headerName } from './headers';
import { ENABLE_CODE, Level, decodeHopperStatus, flagNames, showHopperStatus } from './hopper';
import { decodeDate, decodeStorage, pollingIntervalMs } from './settings';

type Explainer = (data: Bytes) => string;

const first =
  (label: string): Explainer =>
  (data) =>
    `${label} ${byteAt(data, 0)}`;
const number =
  (label: string): Explainer =>
  (data) =>
    `${label} ${toNumber(data)}`;
const text: Explainer = (data) => quoted(toText(data));
const masterInhibit: Explainer = (data) => (byteAt(data, 0) & 1 ? 'accepting' : 'inhibited');
const billMode: Explainer = (data) =>
  `stacker ${byteAt(data, 0) & 1 ? 'on' : 'off'}, escrow ${byteAt(data, 0) & 2 ? 'on' : 'off'}`;

const mask: Explainer = (data) => {
  const positions = positionsOf(data);
  if (positions.length === data.length * 8) return `all ${positions.length} positions enabled`;
  return positions.length ? `enabled: ${positions.join(', ')}` : 'all inhibited';
};

const date: Explainer = (data) => {
  const { day, month, years } = decodeDate(data);
  return `day ${day}, month ${month}, base year + ${years}`;
};

const events =
  (name: (event: BufferedEvent) => string): Explainer =>
  (data) => {
    const buffer = decodeEvents(data);
    const held = buffer.events.slice(0, buffer.events.findLastIndex(([a, b]) => a || b) + 1);
    return `event counter ${buffer.counter}${held.length ? `; newest first: ${held.map(name).join(', ')}` : ''}`;
  };

const levels: Explainer = (data) => {
  const byte = byteAt(data, 0);
  const sensor = (fitted: number, bit: number, on: string): string =>
    !(byte & fitted) ? 'not fitted' : byte & bit ? on : 'normal';
  return `low sensor ${sensor(Level.LowFitted, Level.Low, 'nearly empty')}, high sensor ${sensor(Level.HighFitted, Level.High, 'nearly full')}`;
};

const ROUTES: Readonly<Record<number, string>> = {
  [Route.Return]: 'return',
  [Route.Stack]: 'stack',
  [Route.Extend]: 'extend the wait',
};
const ROUTE_ERRORS: Readonly<Record<number, string>> = { 254: 'escrow empty', 255: 'routing failed' };

const REQUESTS: Readonly<Record<number, Explainer>> = {
  [Header.AddressChange]: first('to'),
  [Header.ModifyInhibitStatus]: mask,
  [Header.ModifyMasterInhibitStatus]: masterInhibit,
  [Header.RequestCoinId]: first('position'),
  [Header.RequestBillId]: first('type'),
  [Header.ReadDataBlock]: first('block'),
  [Header.EnableHopper]: (data) => (data[0] === ENABLE_CODE ? 'enable' : 'disable'),
  [Header.DispenseHopperCoins]: (data) => `count ${byteAt(data, data.length - 1)}`,
  [Header.RouteBill]: (data) => ROUTES[byteAt(data, 0)] ?? hex(data),
  [Header.ModifyBillOperatingMode]: billMode,
  [Header.RequestCountryScalingFactor]: text,
  [Header.RequestBillPosition]: text,
};

const REPLIES: Readonly<Record<number, Explainer>> = {
  [Header.RequestPollingPriority]: (data) => {
    const interval = pollingIntervalMs(data);
    return interval === undefined ? hex(data) : `poll every ${interval} ms`;
  },
  [Header.RequestStatus]: (data) => ['OK', 'return lever pressed', 'coin on a string'][byteAt(data, 0)] ?? hex(data),
  [Header.RequestDatabaseVersion]: first('version'),
  [Header.RequestSerialNumber]: number('serial number'),
  [Header.PerformSelfCheck]: (data) => (data[0] ? `fault ${data.join(', detail ')}` : 'no fault'),
  [Header.RequestInhibitStatus]: mask,
  [Header.ReadBufferedCreditOrErrorCodes]: events(coinEventName),
  [Header.RequestMasterInhibitStatus]: masterInhibit,
  [Header.RequestInsertionCounter]: number('inserted'),
  [Header.RequestAcceptCounter]: number('accepted'),
  [Header.RequestRejectCounter]: number('rejected'),
  [Header.RequestFraudCounter]: number('frauds'),
  [Header.RequestPayoutHighLowStatus]: levels,
  [Header.RequestDataStorageAvailability]: (data) => {
    const { type, readBlocks, readBytes, writeBlocks, writeBytes } = decodeStorage(data);
    const service = (blocks: number, bytes: number): string => (bytes ? `${blocks} × ${bytes} bytes` : 'none');
    return `memory type ${type}, read ${service(readBlocks, readBytes)}, write ${service(writeBlocks, writeBytes)}`;
  },
  [Header.RequestCreationDate]: date,
  [Header.RequestLastModificationDate]: date,
  [Header.RequestCoinId]: text,
  [Header.EmergencyStop]: first('coins unpaid'),
  [Header.RequestHopperCoin]: text,
  [Header.RequestBaseYear]: text,
  [Header.RequestHopperDispenseCount]: number('dispense count'),
  [Header.DispenseHopperCoins]: first('event counter'),
  [Header.RequestHopperStatus]: (data) => showHopperStatus(decodeHopperStatus(data)),
  [Header.TestHopper]: (data) => `flags: ${flagNames(data).join(', ') || 'none'}`,
  [Header.RequestCipherKey]: (data) => `cipher key ${hex(data)}`,
  [Header.ReadBufferedBillEvents]: events(billEventName),
  [Header.RequestBillId]: text,
  [Header.RequestCountryScalingFactor]: (data) =>
    `factor ${toNumber(data.slice(0, 2))}, ${byteAt(data, 2)} decimal places`,
  [Header.RouteBill]: (data) => ROUTE_ERRORS[byteAt(data, 0)] ?? hex(data),
  [Header.RequestBillOperatingMode]: billMode,
  [Header.RequestCommsRevision]: (data) => `release ${byteAt(data, 0)}, issue ${data.slice(1).join('.')}`,
  [Header.RequestCommsStatusVariables]: (data) =>
    `timeouts ${byteAt(data, 0)}, bytes ignored ${byteAt(data, 1)}, bad checksums ${byteAt(data, 2)}`,
};

const isClear = (data: MaskedBytes): data is Bytes => !data.includes(null);

export function explainRequest(header: number, data: MaskedBytes): string {
  const name = `${headerName(header)} [${header}]`;
  if (data.length === 0) return name;
  // The count of a dispense is never secret, though its security bytes may be.
  const readable = header === Header.DispenseHopperCoins ? data.slice(-1) : data;
  const command = COMMANDS.get(header);
  const explainer = command && fits(data.length, command.request) ? REQUESTS[header] : undefined;
  return `${name}: ${explainer && isClear(readable) ? explainer(readable) : hex(data)}`;
}

/** A reply in words. `request` is the header that it answers, if that is known. */
export function explainReply(request: number | undefined, header: number, data: MaskedBytes): string {
  if (header === ReplyHeader.Nak) return 'NAK';
  if (header === ReplyHeader.Busy) return 'BUSY';
  if (header !== ReplyHeader.Ack) return `reply with header ${header}`;
  if (data.length === 0) return 'ACK';
  const command = request === undefined ? undefined : COMMANDS.get(request);
  if (command && isClear(data)) {
    if (TEXT_HEADERS.includes(command.header)) return text(data);
    const explainer = REPLIES[command.header];
    if (explainer && fits(data.length, command.reply)) return explainer(data);
  }
  return `data ${hex(data)}`;
}
