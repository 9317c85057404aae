/** The package has no types of its own. These cover the part that the rig uses. */
declare module 'firmata-io' {
  import type { EventEmitter } from 'node:events';

  export interface FirmataPin {
    readonly supportedModes: readonly number[];
    readonly mode?: number;
    /** What the host last wrote. */
    readonly value: number;
    /** What the firmware gave in its last answer to a pin-state query. */
    readonly state?: number;
  }

  export class Firmata extends EventEmitter {
    constructor(transport: EventEmitter & { write(bytes: Buffer, done: () => void): void }, options: object);
    readonly pins: readonly FirmataPin[];
    /** The pin numbers of A0, A1 and so on. */
    readonly analogPins: readonly number[];
    readonly version: { readonly major?: number; readonly minor?: number };
    readonly reportVersionTimeoutId: NodeJS.Timeout;
    /** With `enqueue`, only the host's copy of the port changes. */
    digitalWrite(pin: number, value: number, enqueue?: boolean): void;
    queryPinState(pin: number, answered: () => void): void;
    queryAnalogMapping(answered: () => void): void;
  }
}
