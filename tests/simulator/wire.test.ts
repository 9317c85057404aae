import { crypt } from '../../src/cipher/cipher';
import { STAND_IN } from '../../src/cipher/stand-in';
import { loadProfile } from '../../src/profile/load';
import { byteTimeMs, decodeFrame, encodeFrame } from '../../src/protocol/frame';
import { Host } from './host';

const POLL = [2, 0, 1, 254, 255];
const ACK = [1, 0, 2, 0, 253];
const BYTE_MS = byteTimeMs(9600);

test('bytes are echoed and answered at the pace of the baud rate', () => {
  const host = new Host('generic-coin-acceptor');
  host.exchange(POLL);
  expect(host.heard.map(({ byte }) => byte)).toEqual([...POLL, ...ACK]);
  host.heard.forEach(({ at }, i) => expect(at).toBeCloseTo((i + 1) * BYTE_MS + (i < 5 ? 0 : 2)));
});

test('an adaptor can drop the echo, batch bytes, and delay them without changing their order', () => {
  const heardWith = (adaptor: object) => {
    const host = new Host('generic-coin-acceptor', { adaptor });
    host.exchange(POLL);
    return host.heard;
  };
  expect(heardWith({ echo: false }).map(({ byte }) => byte)).toEqual(ACK);
  expect(new Set(heardWith({ batchMs: 16 }).map(({ at }) => at))).toEqual(new Set([16]));
  let delay = 40;
  const delayed = heardWith({ delayMs: () => (delay -= 4) });
  expect(delayed.map(({ byte }) => byte)).toEqual([...POLL, ...ACK]);
  expect(delayed[0]?.at).toBeCloseTo(36 + BYTE_MS);
});

test('two devices at one address garble each other', () => {
  const reply = new Host(['generic-coin-acceptor', 'generic-coin-acceptor']).exchange(POLL);
  expect(reply).toHaveLength(5);
  expect(reply).not.toEqual(ACK);
});

test('two units of one model have their own serial numbers, and answer an address poll in turn', () => {
  const hopper = loadProfile('alberici-hopperone');
  const host = new Host([{ ...hopper, address: 5 }, hopper]);
  expect(host.ask(242, [], 5)?.data).not.toEqual(host.ask(242, [], 3)?.data);
  expect(host.exchange([0, 0, 1, 253, 2])).toEqual([3, 5]);
});

test('after a switch of baud rate only the new rate is understood', async () => {
  const host = new Host('generic-coin-acceptor');
  host.read(113, [1, 2]);
  expect(host.exchange(POLL)).toEqual([]);
  await host.simulation.transport.setBaud?.(19_200);
  expect(host.exchange(POLL)).toEqual(ACK);
});

test.each([
  ['generic-coin-acceptor', 50],
  ['moneycontrols-sch2', 25],
])('%s waits %i ms for the next byte of a frame', (id, timeoutMs) => {
  const answersAfter = (gapMs: number): boolean => {
    const host = new Host(id);
    const poll = encodeFrame({ destination: host.twin.address, header: 254, data: [] }, 'simple');
    host.simulation.transport.write(poll.slice(0, 2));
    host.wait(2 * BYTE_MS + gapMs);
    return host.exchange(poll.slice(2)).length > 0;
  };
  expect([answersAfter(timeoutMs), answersAfter(timeoutMs + 1)]).toEqual([true, false]);
});

test('a Reset that carries data is not obeyed', () => {
  const host = new Host('generic-coin-acceptor');
  host.read(231, [1, 0]);
  expect(host.exchange([0, 2, 1, 1, 228, 1, 23])).toEqual([]);
  expect(host.read(230)).toEqual([1, 0]);
});

test('an encrypted link ignores clear frames, except Request encryption support', () => {
  const host = new Host([{ ...loadProfile('generic-bill-validator'), checksum: 'crc16', link: { encrypted: true } }]);
  const frame = (header: number, data: number[] = []) => encodeFrame({ destination: 40, header, data }, 'crc16');
  expect(host.exchange(frame(254))).toEqual([]);
  expect(crypt(host.exchange(crypt(frame(254), STAND_IN.link, 'encrypt')), STAND_IN.link, 'decrypt')).toEqual([
    1, 0, 48, 0, 55,
  ]);
  expect(decodeFrame(host.exchange(frame(111, [170, 85, 0, 0, 85, 170])), 'crc16')?.data[0]).toBe(1);
});
