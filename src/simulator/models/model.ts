import type { Cipher } from '../../cipher/cipher';
import type { Bytes } from '../../protocol/bytes';
import type { DeviceClass } from '../../protocol/headers';
import type { Twin } from '../twin';

/** What one unit of a model is built with. */
export interface Fittings {
  /** How many devices of its class came before it on the bus. It is added to the serial number. */
  readonly unit: number;
  readonly cipher: Cipher;
  readonly pin: Bytes | undefined;
}

export interface Model {
  readonly deviceClass: DeviceClass;
  /** Adds the model's parts and behaviours to a bare twin. */
  readonly build: (twin: Twin, fittings: Fittings) => void;
}
