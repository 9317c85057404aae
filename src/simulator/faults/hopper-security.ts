import { type Bytes, byteAt, fromText, sameBytes } from '../../protocol/bytes';
import { Header, ReplyHeader } from '../../protocol/headers';
import { Flag } from '../../protocol/hopper';
import { patch } from '../behaviour';
import { KEY_BYTES } from '../parts/cipher-key';
import { COUNTER_BLOCK, CounterMemory } from '../parts/counter-memory';
import { having, intercept, on, onData, where, withPart } from '../variation';
import { type Fault, hopperFault, hopperOneFault, ignores, sch2Fault } from './fault';

const PEAK_CURRENT_BYTE = 3;
const CONNECTOR_BYTE = 5;
const FIRST_PIN_ADDRESS = 3;

/** Faults in a hopper's security bytes, keys, variables and memory. */
export const HOPPER_SECURITY_FAULTS: readonly Fault[] = [
  sch2Fault(
    'hopper-security-unchecked',
    'hopper.nak-bad-security',
    'Any security bytes will do.',
    on('payout', ({ traits }) => (traits.security = () => true)),
  ),
  sch2Fault(
    'hopper-skips-last-byte',
    'hopper.nak-bad-security',
    'The last security byte is not tested, and any other wrong one bars it until a reset.',
    on('payout', (payout) =>
      patch(payout.traits, 'security', (security) => (bytes, coins) => {
        const lasts = Array.from({ length: 256 }, (_, last) => bytes.with(-1, last));
        const isRight = lasts.some((guess) => security(guess, coins));
        if (!isRight) payout.raise(Flag.WrongCipherKey);
        return isRight;
      }),
    ),
  ),
  hopperOneFault(
    'hopper-no-long-dispense',
    'hopper.dispense-formats',
    'The nine-byte form of a dispense is refused.',
    where(
      (twin) => !twin.parts.key,
      on('payout', ({ traits }) =>
        patch(traits, 'security', (security) => (bytes, coins) => bytes.length < KEY_BYTES && security(bytes, coins)),
      ),
    ),
  ),
  sch2Fault(
    'hopper-refuses-zero-coins',
    'hopper.dispense-formats',
    'A dispense of no coins is refused, and not counted.',
    where(
      (twin) => twin.parts.payout?.traits.takesZeroCoins === true,
      on('payout', ({ traits }) => Object.assign(traits, { takesZeroCoins: false, countsRefusals: false })),
    ),
  ),
  sch2Fault(
    'hopper-key-changes-on-read',
    'hopper.key-stable',
    'Every request for the cipher key makes a new one.',
    on('key', (key, twin) =>
      intercept(twin, Header.RequestCipherKey, (request, below) => {
        key.renew();
        return below(request);
      }),
    ),
  ),
  hopperFault(
    'hopper-key-kept-on-nak',
    'hopper.key-changes',
    'A refused dispense leaves the cipher key as it was.',
    having(
      Header.RequestCipherKey,
      on('key', (key, twin) =>
        twin.stack((request, below) => {
          const [before, answer] = [key.bytes, below(request)];
          if (answer?.header === ReplyHeader.Nak) key.bytes = before;
          return answer;
        }),
      ),
    ),
  ),
  sch2Fault(
    'hopper-pump-ignored',
    'hopper.key-reseeds',
    'Pump RNG leaves the cipher key as it was.',
    ignores(Header.PumpRNG),
  ),
  sch2Fault(
    'hopper-takes-replay',
    'hopper.replay-refused',
    'The security bytes of the last good dispense stay valid.',
    withPart(
      'key',
      on('payout', ({ traits }) => {
        let last: Bytes | undefined;
        patch(traits, 'security', (security) => (bytes, coins) => {
          if (security(bytes, coins)) last = bytes;
          return last !== undefined && sameBytes(bytes, last);
        });
      }),
    ),
  ),

  sch2Fault(
    'hopper-variables-unlimited',
    'hopper.variables',
    'The motor variables take any value.',
    on('variables', (variables) => Object.assign(variables, { minCurrentLimit: 0, maxStopDelay: 255 })),
  ),
  sch2Fault(
    'hopper-single-coin-unlatched',
    'hopper.single-coin',
    'Modify variable set can switch single-coin mode off again.',
    withPart(
      'variables',
      on('payout', (payout, twin) =>
        intercept(twin, Header.ModifyVariableSet, (request, below) => {
          payout.clear(Flag.SingleCoinMode);
          return below(request);
        }),
      ),
    ),
  ),
  sch2Fault(
    'hopper-timeout-fixed',
    'hopper.timeout-variable',
    'The payout timeout variable is kept, and never used.',
    withPart(
      'variables',
      on('payout', ({ traits }) =>
        Object.defineProperty(traits, 'timeoutMs', { get: () => 10_000, set: () => undefined }),
      ),
    ),
  ),
  sch2Fault(
    'hopper-no-peak-current',
    'hopper.peak-current',
    'The maximum current measured is always 0.',
    withPart(
      'variables',
      onData(Header.RequestVariableSet, (data) => data.with(PEAK_CURRENT_BYTE, 0)),
    ),
  ),
  sch2Fault(
    'hopper-connector-is-address',
    'hopper.connector-address',
    'The variable set gives the bus address in place of the pin setting.',
    withPart(
      'variables',
      onData(Header.RequestVariableSet, (data) =>
        data.with(CONNECTOR_BYTE, byteAt(data, CONNECTOR_BYTE) + FIRST_PIN_ADDRESS),
      ),
    ),
  ),
  sch2Fault(
    'hopper-checksums-unverified',
    'hopper.memory-checksums',
    'The checksums of the stored counters are never tested.',
    on('memory', (memory) => (memory.verify = () => undefined)),
  ),
  sch2Fault(
    'hopper-clear-wipes-life-count',
    'hopper.count-clear',
    'Writing the counter block zeroes the life count.',
    on('memory', (memory, twin) =>
      twin.parts.storage?.writeListeners.push(
        (block) => block === COUNTER_BLOCK && CounterMemory.prototype.setLifeCount.call(memory, 0),
      ),
    ),
  ),
  sch2Fault(
    'hopper-unpaid-not-stored',
    'hopper.stored-counters',
    'The coins unpaid are saved as 0, and kept only in RAM.',
    on('memory', (memory, { parts: { payout } }) =>
      patch(memory, 'save', (save) => () => {
        if (!payout) return;
        const { unpaid } = payout;
        payout.unpaid = 0;
        save();
        payout.unpaid = unpaid;
      }),
    ),
  ),
  sch2Fault(
    'hopper-life-count-stuck',
    'hopper.life-count',
    'The life count is never brought up to date.',
    on('memory', (memory) => (memory.setLifeCount = () => undefined)),
  ),
  sch2Fault(
    'hopper-coin-name-fixed',
    'hopper.coin-name',
    'Request hopper coin gives a name from ROM, not the one in block 1.',
    withPart(
      'memory',
      onData(Header.RequestHopperCoin, () => fromText('GB020A')),
    ),
  ),
];
