import { type Bytes, fromText } from './bytes';
import { COMMANDS, type DeviceClass, Header } from './headers';

interface ClassFacts {
  readonly name: string;
  /** Part 3 Table 1. */
  readonly category: string;
  readonly address: number;
  readonly extraAddresses: readonly [first: number, last: number];
  /** Part 3 Appendix 13. */
  readonly mandatory: readonly number[];
  /** The groups of headers that Appendix 13 adds for optional features. */
  readonly features: Readonly<Record<string, readonly number[]>>;
}

export const ENCRYPTED_LINK = 'encrypted serial link';
const DATES = [196, 195, 170];
const AUDITING = [226, 225, 194, 193];
const ACCEPTOR_ENCRYPTION = [137, 136, 112, 111, 110, 108];

export const CLASSES: Readonly<Record<DeviceClass, ClassFacts>> = {
  'coin-acceptor': {
    name: 'coin acceptor',
    category: 'Coin Acceptor',
    address: 2,
    extraAddresses: [11, 17],
    mandatory: [254, 246, 245, 244, 242, 241, 232, 231, 230, 229, 228, 227, 216, 197, 192, 184, 4, 1],
    features: {
      sorter: [222, 221, 210, 209, 189, 188],
      [ENCRYPTED_LINK]: ACCEPTOR_ENCRYPTION,
      dates: DATES,
      auditing: AUDITING,
    },
  },
  'bill-validator': {
    name: 'bill validator',
    category: 'Bill Validator',
    address: 40,
    extraAddresses: [41, 47],
    mandatory: [
      254, 247, 246, 245, 244, 242, 241, 232, 231, 230, 228, 227, 216, 213, 197, 192, 159, 157, 156, 154, 153, 152, 145,
      141, 4, 1,
    ],
    features: {
      [ENCRYPTED_LINK]: ACCEPTOR_ENCRYPTION,
      dates: DATES,
      auditing: [...AUDITING, 150, 149],
      'bank switching': [179, 178],
    },
  },
  hopper: {
    name: 'hopper',
    category: 'Payout',
    address: 3,
    extraAddresses: [4, 10],
    mandatory: [254, 246, 245, 244, 242, 241, 217, 216, 192, 172, 171, 168, 167, 166, 164, 163, 4, 1],
    features: {
      [ENCRYPTED_LINK]: [137, 136, 111, 110, 109],
      dates: DATES,
      'encrypted payout': [161, 160],
      'additional security': [219, 218, 197],
      parameters: [247, 165],
      'accumulator mode': [134, 133, 132, 131, 130],
    },
  },
};

/** What the worked example in Part 3 Appendix 16 answers, against Table 1. */
export const BILL_ACCEPTOR_CATEGORY = 'Bill Acceptor';

export function classOfCategory(category: string): DeviceClass | undefined {
  if (/^coin\s*(acceptor|validator)/i.test(category)) return 'coin-acceptor';
  if (/^bill\s*(acceptor|validator)/i.test(category)) return 'bill-validator';
  return /^(payout|hopper\s*$)/i.test(category) ? 'hopper' : undefined;
}

/** The accumulator-mode header that may stand in for each ordinary one (Part 3 Appendix 13). */
export const ACCUMULATOR_HEADERS: Readonly<Record<number, number>> = {
  167: 134,
  166: 133,
  172: 132,
  171: 131,
  168: 130,
};

export const IDENTITY_TEXT = {
  manufacturer: Header.RequestManufacturerId,
  category: Header.RequestEquipmentCategoryId,
  product: Header.RequestProductCode,
  build: Header.RequestBuildCode,
  software: Header.RequestSoftwareRevision,
} as const;

export const TEXT_HEADERS: readonly number[] = [...Object.values(IDENTITY_TEXT), Header.RequestCurrencyRevision];

const PROBE_DATA: Readonly<Record<number, Bytes>> = {
  [Header.ReadDataBlock]: [0],
  [Header.RequestTeachStatus]: [0],
  [Header.RequestCountryScalingFactor]: fromText('EU'),
  [Header.RequestBillPosition]: fromText('EU'),
  [Header.RequestEncryptionSupport]: [170, 85, 0, 0, 85, 170],
  [Header.SwitchBaudRate]: [0, 0],
  [Header.SetAcceptLimit]: [0],
  [Header.EnterPINNumber]: [0, 0, 0, 0],
  [Header.RouteBill]: [0],
  [Header.EnableHopper]: [0],
};

/** Harmless data for trying a header. Positions and types count from 1, so that is the default. */
export function probeData(header: number): Bytes {
  return PROBE_DATA[header] ?? new Array<number>(COMMANDS.get(header)?.request[0] ?? 0).fill(1);
}

/** The standard commands that only read, for one class of device. */
export function harmlessReads(deviceClass: DeviceClass): number[] {
  return [...COMMANDS.values()]
    .filter(({ effect, classes }) => effect === 'read' && classes.includes(deviceClass))
    .map(({ header }) => header);
}
