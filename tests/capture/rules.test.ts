import { fromText } from '../../src/protocol/bytes';
import { Header } from '../../src/protocol/headers';
import { findings, lines, outline, read, reply, request } from './logs';

const ask = (address, header, sent = [], got = []) => [request(address, header, sent), reply(address, got)];

const COIN = [1, 1, 0, 0, 0, 0, 0, 0, 0, 0];
const NONE = Array(10).fill(0);
const credits = (counter, events = COIN) => ask(2, Header.ReadBufferedCreditOrErrorCodes, [], [counter, ...events]);
const bills = (counter, events = COIN) => ask(40, Header.ReadBufferedBillEvents, [], [counter, ...events]);
const reset = (address) => ask(address, Header.ResetDevice);

const enable = (code = 165) => ask(3, Header.EnableHopper, [code]);
const dispense = (coins, ...counter) => ask(3, Header.DispenseHopperCoins, [7, 7, 7, coins], counter);
const status = (...data) => ask(3, Header.RequestHopperStatus, [], data);
const stop = (unpaid) => ask(3, Header.EmergencyStop, [], [unpaid]);
const total = (coins) => ask(3, Header.RequestHopperDispenseCount, [], [coins, 0, 0]);
const unanswered = ([sent]) => [sent];
const refused = ([sent]) => [sent, reply(3, [], 5)];
const NOISE = [Array(12).fill(0xee)];

const found = (exchanges) => findings(lines(exchanges.flat()));

describe('a broken rule is named', () => {
  test.each([
    ['core.reply-lengths', [ask(2, Header.PerformSelfCheck)]],
    ['core.reply-lengths', [ask(40, Header.RouteBill, [1], [1, 2])]],
    ['core.text-ascii', [ask(2, Header.RequestManufacturerId, [], [65, 66, 67, 0])]],
    ['core.category', [credits(1), ask(2, Header.RequestEquipmentCategoryId, [], fromText('Payout'))]],
    ['link.unknown-header', [ask(2, 12)]],
    ['link.poll', [refused(ask(3, Header.SimplePoll))]],
    ['link.other-address', [[request(2, Header.SimplePoll), reply(3)]]],
    ['link.broadcast-source', [[request(0, Header.SimplePoll), reply(3)]]],
    ['address.change', [[request(2, Header.AddressChange, [9]), reply(9)]]],
    ['address.poll', [ask(0, Header.AddressPoll)]],
    ['coin.counter-wrap', [credits(255), credits(0), credits(0)]],
    ['coin.counter-wrap', [credits(253), NOISE, credits(0)]],
    ['bill.counter-wrap', [bills(255), bills(0)]],
    ['bill.counter-wrap', [bills(255, NONE), bills(0, NONE)]],
    ['coin.counter-reset', [credits(40), reset(2), credits(40)]],
    ['hopper.counter-wrap', [dispense(1, 255), dispense(1, 0)]],
    ['hopper.counter-wrap', [status(255, 0, 0, 0), dispense(2), status(0, 0, 2, 0)]],
    ['hopper.counter-step', [dispense(1, 4), dispense(1, 6)]],
    ['hopper.counter-step', [status(4, 0, 0, 0), dispense(2), status(4, 0, 2, 0)]],
    ['hopper.counter-reset', [reset(3), status(4, 0, 0, 0)]],
    ['hopper.disabled-at-reset', [reset(3), ask(3, Header.TestHopper, [], [0, 0])]],
    ['hopper.enable-code', [enable(1), ask(3, Header.TestHopper, [], [0, 0])]],
    ['hopper.nak-when-disabled', [reset(3), dispense(1, 1)]],
    ['hopper.dispense', [dispense(5, 1), status(1, 0, 3, 1)]],
    ['hopper.dispense', [dispense(5, 1), status(1, 3, 2, 0), status(1, 0, 6, 0), status(1, 0, 6, 0)]],
    ['hopper.dispense', [total(10), dispense(5, 1), status(1, 0, 5, 0), total(14)]],
    ['hopper.progress', [dispense(5, 1), status(1, 2, 3, 0), status(1, 3, 2, 0)]],
    ['hopper.progress', [dispense(5, 1), status(1, 4, 4, 0), status(1, 1, 4, 0)]],
    ['hopper.stop-counters', [dispense(9, 1), stop(6), status(1, 0, 7, 2)]],
  ])('%s (%#)', (id, exchanges) => expect(found(exchanges)).toEqual([id]));
});

describe('legal traffic has no finding', () => {
  test.each(
    Object.entries({
      'a wrap to 1': [credits(255), credits(1), dispense(1, 255), dispense(1, 1)],
      'a power cut at 255': [credits(255), credits(0, NONE)],
      'a reset at 255': [credits(255), reset(2), credits(0, NONE), credits(1, NONE)],
      'two devices with their own counters': [credits(255), bills(0, NONE)],
      'any reaction to surplus data': [ask(2, Header.RequestSerialNumber, [1])],
      'BUSY and NAK': [[request(3, Header.TestHopper), reply(3, [], 6)], refused(dispense(1))],
      'a slow device on a shared bus': [[request(2, Header.RequestStatus), request(3, 254), reply(2, [0]), reply(3)]],
      'a reply whose request was lost in noise': [unanswered(enable()), NOISE, [reply(3, [1, 0, 0, 0])]],
      'an enable that was lost in noise': [reset(3), NOISE, dispense(1, 1)],
      'an empty hopper with a torn reading': [
        dispense(5, 3),
        status(3, 3, 2, 0),
        status(3, 1, 1, 3),
        status(3, 0, 2, 3),
      ],
      'a torn last reading': [dispense(5, 1), status(1, 0, 4, 0), status(1, 0, 5, 0)],
      'coins on their way out': [dispense(5, 1), status(1, 4, 0, 0), status(1, 2, 2, 0), status(1, 0, 5, 0)],
      'a late coin after a stop': [dispense(9, 1), stop(6), status(1, 0, 4, 5)],
      'a stop that zeroes the counter': [dispense(9, 1), stop(6), status(0, 0, 3, 0), enable(), dispense(1, 1)],
      'a stop that never arrived': [dispense(9, 1), unanswered(stop(0)), status(1, 5, 4, 0), status(1, 4, 5, 0)],
      'a refusal that steps the counter': [dispense(1, 4), refused(dispense(1)), dispense(1, 6)],
      'a payout that the log does not show': [dispense(5, 1), status(2, 0, 3, 0)],
      'a dispense whose reply was lost': [
        total(0),
        dispense(2, 1),
        status(1, 0, 2, 0),
        unanswered(dispense(3)),
        total(5),
      ],
    }),
  )('%s', (_, exchanges) => expect(found(exchanges)).toEqual([]));

  test('lines that were left out', () => {
    expect(findings(`${lines(reset(3))}\n[...]\n${lines(dispense(1, 9))}`)).toEqual([]);
  });

  test('an encrypted link', () => {
    const log = '28 00 7C E5 91\n01 00 9A 41 D3\n28 00 01 FE 22\n01 03 5B 00 17 C8 2E 60';
    expect(read(log)).toMatchObject(
      ['request', 'reply', 'request', 'reply'].map((kind) => ({ kind, valid: false, findings: [] })),
    );
    expect(read(log)[0].text).toContain('encrypted');
  });
});

describe('misprints in the manuals of the X6, the HopperOne and the SCH2', () => {
  test.each([
    ['1 1 2 0 12 249', 'F0 (240)'],
    ['1 3 2 0 208 57 2 197', 'EF (239)'],
    ['2 1 1 209 6 36', '25 (37)'],
    ['[1] [1] [2] [0] [4] [3] [2] [1] [chk]', 'it should be 4'],
    ['2 0 1 192 613', '613 is not a byte; the checksum should be 3D (61)'],
    ['[2] [7] [1] [185] [3] [‘E’] [‘U’] [‘1’] [‘0’] [‘0’] [‘ ‘] [251]', 'EF (239)'],
    ['01 10 03 00 48 6F 70 65 72 54 77 6F 20 63 63 54 61 6C 6B D2', 'a byte 70 (112) is missing'],
    ['02 00 01 F2 0A', '0B (11)'],
    ['03 04 01 DA 01 00 00 00 1E', 'the checksum is wrong'],
    ['01 05 03 00 00 00 00 00 F7', 'a byte 00 (0) is missing'],
    ['01 01 03 01 01 FA', 'or the header 00'],
    ['01 03 03 03 54 00 00 A5', 'or the header 00'],
    ['03 0A 01 A7 00 00 00 00 00 00 00 00 01 4B', 'it should be 9'],
    [
      '[09][01] [A7] [00] [00] [00] [00] [00] [00] [00] [00] [01][4B]',
      'the destination is missing; the checksum fits 03',
    ],
    ['01 00 00 00 FD', 'FF (255)'],
    ['3 1 1 167 26 119 236 248 185 1 214 250 20 60', 'it should be 9'],
  ])('%s', (log, advice) => {
    expect(read(log)).toMatchObject([
      { valid: false, findings: [{ id: 'link.bad-checksum', reason: expect.stringContaining(advice) }] },
    ]);
  });

  test('and a damaged CRC-16 frame from a device that speaks in the clear', () => {
    expect(findings('28 00 B6 FE 21\n01 00 30 00 37\n28 00 B6 FD 21')).toEqual(['link.bad-checksum']);
  });
});

describe('secrets', () => {
  const PIN = [0xc1, 0xc2, 0xc3, 0xc4];
  const pin = request(3, Header.EnterPINNumber, PIN);
  const keys = reply(40, [1, 101, 0, 0, 0, 255, ...PIN, ...PIN, 0xc1, 0xc2, 0xc3]);

  test('are masked with their checksum, in the echo too', () => {
    const masked = '03 04 01 DA ** ** ** ** **';
    expect(outline(lines([pin, pin]))).toEqual([`request ${masked}`, `echo ${masked}`]);
  });

  test.each(
    Object.entries({
      'under CRC-16': [request(40, Header.EnterNewPINNumber, PIN, 'crc16')],
      'in a key switch': [request(40, Header.SwitchEncryptionKey, [...PIN, ...PIN, ...PIN, ...PIN])],
      'in a reply whose request is missing': [keys],
      'in a frame that is cut short': [pin.slice(0, 7)],
      'in a frame with no start': [pin.slice(2)],
      'in a torn echo': [pin, pin.slice(4)],
      ...Object.fromEntries([0, 1, 2, 3, 8].map((i) => [`with byte ${i} damaged`, [pin.with(i, pin[i] ^ 0x40)]])),
    }),
  )('stay hidden %s', (_, frames) => {
    const log = [...ask(3, Header.SimplePoll), ...frames];
    for (const entries of [read(lines(log)), read(Buffer.from(log.flat()))]) {
      expect(entries.flatMap(({ bytes }) => bytes)).toContain(null);
      expect(JSON.stringify(entries)).not.toMatch(/C[1-4]|\b19[3-6]\b/);
    }
  });
});

describe('trace.jsonl', () => {
  const trace = (...entries) =>
    entries.map(([kind, bytes, more], t) => JSON.stringify({ t, kind, bytes, ...more })).join('\n');
  const POLL = '02 00 01 FE FF';
  const ACK = '01 00 02 00 FD';

  test('gives its traffic and nothing else', () => {
    const log = trace(
      ['note', undefined, { text: POLL }],
      ['stray', '00'],
      ['tx', '02 00'],
      ['tx', '01 FE FF'],
      ['echo', POLL, { chunks: [1, 2, 3, 3] }],
      ['rx', ACK],
      ['tx', '02 04 01 DA ** ** ** ** **'],
    );
    expect(outline(`${log}\n{"t":9,"kind":"wa`)).toEqual([
      'stray 00',
      `request ${POLL}`,
      `echo ${POLL}`,
      `reply ${ACK}`,
      'request 02 04 01 DA ** ** ** ** **',
    ]);
  });

  test('blames the answer to a request that was damaged as a test, not the request', () => {
    const damaged = ['tx', 'echo'].map((kind) => [kind, '02 00 01 FE 00']);
    expect(findings(trace(...damaged))).toEqual([]);
    expect(findings(trace(...damaged, ['rx', ACK]))).toEqual(['link.bad-checksum']);
  });

  test('knows that a power cut restarts the device', () => {
    const exchange = (frames) => frames.map((frame, i) => [i ? 'rx' : 'tx', lines([frame])]);
    const [before, after] = [exchange(bills(255, NONE)), exchange(bills(0, NONE))];
    expect(findings(trace(...before, ...after))).toEqual(['bill.counter-wrap']);
    expect(findings(trace(...before, ['line', undefined, { line: 'powerCut', active: true }], ...after))).toEqual([]);
  });
});
