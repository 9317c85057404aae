import type { Bytes } from '../../protocol/bytes';
import { DhMode, DhStatus } from '../../protocol/envelope';
import { Header } from '../../protocol/headers';
import { patch } from '../behaviour';
import { on, onData, onHeader } from '../variation';
import { type Fault, faultsOn } from './fault';

const aesFault = faultsOn('alberici-hopperone-aes');
/** Where the serial number lies in the reply to header 200. */
const [SERIAL_START, SERIAL_END] = [12, 16];

export const ACMI_FAULTS: readonly Fault[] = [
  aesFault(
    'acmi-serial-big-endian',
    'acmi.parameters',
    'Header 200 gives the serial number high byte first.',
    onData(Header.RequestProductParameters, (data) => [
      ...data.slice(0, SERIAL_START),
      ...data.slice(SERIAL_START, SERIAL_END).reverse(),
      ...data.slice(SERIAL_END),
    ]),
  ),
  aesFault(
    'acmi-key-with-status',
    'acmi.public-key',
    'A status byte is put before the public key.',
    onHeader(Header.ReadDHPublicKey, (request, below) => {
      const answer = below(request);
      return answer && request.data[0] === DhMode.PublicKey
        ? { ...answer, data: [DhStatus.Ready, ...answer.data] }
        : answer;
    }),
  ),
  aesFault(
    'acmi-exchange-uncounted',
    'acmi.key-exchange',
    'The DH counter does not step.',
    on('aes', (aes) => (aes.countExchange = () => undefined)),
  ),
  aesFault(
    'acmi-counter-in-ram',
    'acmi.counter-kept',
    'The DH counter is lost at a reset.',
    on('aes', (aes, twin) => twin.onStart(() => (aes.exchanges = 0))),
  ),
  aesFault(
    'acmi-crc-unchecked',
    'acmi.envelope',
    'The CRC inside an envelope is never tested.',
    on('aes', (aes) => (aes.isIntact = () => true)),
  ),
  aesFault(
    'acmi-old-key-works',
    'acmi.key-switch',
    'The key before the present one is still accepted.',
    on('aes', (aes) => {
      let previous: Bytes | undefined;
      patch(aes, 'adopt', (adopt) => (key) => {
        previous = aes.key;
        adopt(key);
      });
      patch(aes, 'open', (open) => (envelope) => open(envelope) ?? open(envelope, previous));
    }),
  ),
];
