import { encode } from 'iconv-lite';
import { AZKOYEN_X6, MICROHARD_X3, findings, outline, read } from './logs';

const Q = '03 00 01 A3 59';
const R = '01 02 03 00 80 00 7A';
const EXCHANGE = [`request ${Q}`, `reply ${R}`];
const RAW = Buffer.from(`${Q}${R}`.replaceAll(' ', ''), 'hex');

describe('one exchange, as it may be written', () => {
  test.each([
    `${Q}\n${R}`,
    `${Q} ${R}`.toLowerCase(),
    `> ${Q}\n< ${R}`,
    `<< ${Q}\n>> ${R}`,
    `Command : ${Q}\nResponse: ${R}`,
    `Command:\n${Q}\nResponse:\n${R}`,
    `15:45:34 ${Q} -> ${R}`,
    `15:45:34 ${Q} => ${R} (12 ms)`,
    `${Q} | ${R}`,
    `${Q} / ${R}`,
    '3,0\n1,163,89,1,2\n3,0,128,0,122',
    '3\n0\n1\n163\n89\n1\n2\n3\n0\n128\n0\n122',
    '003 000 001 163 089\n001 002 003 000 128 000 122',
    '  3   0   1 163  89\n  1   2   3   0 128   0 122',
    '3 0 1 a3 59\n1 2 3 0 80 0 7a',
    '0x03 0x00 0x01 0xa3 0x59\n0x1, 0x2, 0x3, 0x0, 0x80, 0x0, 0x7A',
    'uint8_t cmd[5] = {0x03, 0x00, 0x01, 0xA3, 0x59}; // header 163\nuint8_t r[] = {1, 2, 3, 0, 0x80, 0, 0x7A};',
    '03h 00h 01h A3h 59h\n$01 $02 $03 $00 $80 $00 $7A',
    '[3] [0] [1] [163] [89]\n[1][2][3][0][128][0][122]',
    '[03][00][01][A3][59]\n[01] [02] [03]\n[00]] [80][00] [7A]',
    '<03><00><01><A3><59>\n{01}{02}{03}{00}{80}{00}{7A}',
    `<Buffer 03 00 01 a3 59>\nUint8Array(7) [\n  1, 2, 3, 0,\n  128, 0, 122\n]`,
    '{"type":"Buffer","data":[3,0,1,163,89]}\n{"type":"Buffer","data":[1,2,3,0,128,0,122]}',
    `{"time":1718000000123,"dir":"tx","len":5,"data":"030001a359"}\n{"time":1718000000140,"dir":"rx","len":7,"data":"0102030080007a"}`,
    `[\n {\n  "t": 12,\n  "data": "${Q}"\n },\n {\n  "t": 30,\n  "data": "${R}"\n }\n]`,
    "b'\\x03\\x00\\x01\\xa3Y'\nbytearray(b'\\x01\\x02\\x03\\x00\\x80\\x00z')",
    'write(3, "\\3\\0\\1\\243Y", 5) = 5\nread(3, "\\1\\2\\3", 255) = 3\nread(3, "\\0\\200\\0z", 252) = 4',
    '[3, 0, 1, -93, 89]\n[1, 2, 3, 0, -128, 0, 122]',
    '03-00-01-A3-59\n01:02:03:00:80:00:7A',
    'TX: 03-00-01-A3-59\nRX: 01-02-03\nRX: 00-80-00-7A',
    '030001A359\n0102030080007A',
    'AwABo1k=\nAQIDAIAAeg==',
    'AwABo1kBAgMAgAB6',
    '10:15:02.123 Response TX AwABo1k\n10:15:02.140 Response RX AQID\n10:15:02.150 Response RX AIAAeg==',
    '{"t":1718000000123,"tx":"AwABo1k=","port":"COM3"}\n{"t":1718000000140,"rx":"AQIDAIAAeg==","port":"COM3"}',
    '0x030001A359\n0x0102030080007A',
    `2024-03-01 10:15:02.123 [INFO] COM3 TX (5 bytes): ${Q}\n2024-03-01 10:15:02,140 [INFO] COM3 RX (7 bytes): ${R}`,
    `2024-03-01T10:15:02.123Z cctalk:tx ${Q} +0ms\n2024-03-01T10:15:02.140Z cctalk:rx ${R} +17ms`,
    `01.03.2024 10:15:02 >> ${Q}\n01/03/2024 10:15:02 AM << ${R}`,
    `Mar  1 10:15:02 kiosk7 payd[812]: sent ${Q}\nMar  1 10:15:02 kiosk7 payd[812]: got ${R}`,
    `[10:15:02] ${Q}\n[10:15:02] ${R}`,
    `10:15:02:123 ${Q}\n10:15:02:140 ${R}`,
    `10:15:02.123 -> ${Q}\n10:15:02.140 -> 01 02 03\n10:15:02.150 -> 00 80 00 7A`,
    `[   12.345678] ${Q}\n[   12.360001] ${R}`,
    `1718000000 ${Q}\n1718000001 ${R}`,
    `1718000000123 TX ${Q}\n1718000000140 RX 01 02\n1718000000156 RX 03 00 80 00 7A`,
    `1200 TX ${Q}\n1217 RX ${R}`,
    `001200 ${Q}\n001217 ${R}`,
    `120345: ${Q}\n120362: ${R}`,
    `I (1200) cctalk: ${Q}\nI (1217) cctalk: ${R}`,
    `1 ${Q}\n2 ${R}`,
    `41: ${Q}\n42: ${R}`,
    `1. ${Q}\n2) ${R}`,
    `#12 TX[5] ${Q}\n#13 RX[7] ${R}`,
    `TX 5: ${Q}\nRX 3: 01 02 03\nRX 4: 00 80 00 7A`,
    `TX len=5 ${Q}\nRX len=7 ${R}`,
    `[1->3] ${Q}\n[3->1] ${R}`,
    `Hopper 3 <- ${Q}\nHopper 3 -> ${R}`,
    `Sending header 163 to address 3: ${Q}\nWaited 12 ms, attempt 1 of 3\nReceived 7 bytes from 3: ${R}`,
    `RX: 03 00\nretry 1 of 3\nRX: 01 A3 59\nRX: ${R}`,
    `${Q}  Test hopper (163)\n${R}  a bad face, 2 bytes`,
    `${Q} ; test hopper 163\n${R} # 80 is disabled`,
    `${Q}   ....Y\n${R}   ......z`,
    `Port COM3 opened at 9600 8N1\nVersion 1.2.3, build 20240301\n\n${Q}\n${R}\nDone: 2 frames, 0 errors`,
    `I send ${Q} and the hopper gives ${R}, is that right?`,
    `\`\`\`\n${Q}\n\`\`\`\n- \`${R}\``,
    `| 1 | TX | ${Q} |\n| 2 | RX | ${R} |`,
    `\x1b[32m> ${Q}\x1b[0m\n\x1b[1;31m< ${R}\x1b[0m`,
    `${Q}\n${R}`.replaceAll(' ', '\u00a0'),
    `${Q}\n${R}`.replaceAll(' ', '\t'),
    `time,dir,data\n0.001,TX,${Q}\n0.018,RX,${R}`,
    `No;Time;Dir;Data\n1;0,001;TX;${Q}\n2;0,018;RX;${R}`,
    `ms,b0,b1,b2,b3,b4,b5,b6\n12,3,0,1,163,89,,\n30,1,2,3,0,128,0,122`,
    `Time [s],Value,Parity Error,Framing Error\n${[...RAW].map((byte, i) => `0.00${i}4,0x${byte.toString(16)},,`).join('\n')}`,
    `name,type,start_time,duration,data\n${[...RAW].map((byte, i) => `"Async Serial","data",1.0${i},0.00099,0x${byte.toString(16)}`).join('\n')}`,
    `${Q} ${R}`.replace(/\w\w ?/g, 'uart-1: $&\n'),
    '00000000  03 00 01 a3 59 01 02 03  00 80 00 7a              |....Y......z|\n0000000c',
    '00000000: 0300 01a3 5901 0203 0080 007a            ....Y......z',
    '0000000 0003 a301 0159 0302 8000 7a00\n000000c',
    '0000000 03 00 01 a3 59 01 02 03 00 80 00 7a\n0000014',
    '0000000   3   0   1 163  89   1   2   3   0 128   0 122\n0000014',
    `> 2024/03/01 10:15:02.123456  length=5 from=0 to=4\n ${Q}\n< 2024/03/01 10:15:02.140000  length=7 from=0 to=6\n ${R}`,
    `000012.345 TX   0000  ${Q}                                    ....Y\n000012.360 RX   0000  01 02 03                                          ...\n000012.361 RX   0000  00 80 00 7A                                       ...z`,
    `[01/03/2024 10:15:02] Written data (COM3)\n    ${Q}      ...£Y\n[01/03/2024 10:15:02] Read data (COM3)\n    ${R}      ....€.z`,
    `12\t0.00001\tapp.exe\tIRP_MJ_WRITE\tSerial0\tSUCCESS\tLength 5: ${Q}\n13\t0.00002\tapp.exe\tIRP_MJ_READ\tSerial0\tSUCCESS\tLength 2: 01 02\n14\t0.00002\tapp.exe\tIRP_MJ_READ\tSerial0\tSUCCESS\tLength 5: 03 00 80 00 7A`,
    `Send: [Dir] [0] [1] [163] [Chk]\nReply: [1] [2] [Dir] [0] [Data 1] [Data 2] [Chk]\nSend: [3] [0] [1] [163] [89]\nReply: [1] [2] [3] [0] [128] [0] [122]`,
    `Отправлено: ${Q}\nПолучено: 01 02 03\nПолучено: 00 80 00 7A`,
    `TX: ${Q}\nRX: 01 02\nCredits: 2\nRead timeout: 50\nRX: 03 00 80 00 7A`,
    `{"0":3,"1":0,"2":1,"3":163,"4":89}\n(byte)1, (byte)2, (byte)3, (byte)0, (byte)0x80, (byte)0, (byte)0x7A`,
    `"${Q}\\r\\n${R}"`,
    `发送：${Q}\n接收：${R}`,
  ])('%j', (log) => expect(outline(log)).toEqual(EXCHANGE));

  test('raw binary', () => expect(outline(RAW)).toEqual(EXCHANGE));
});

describe('as it may be saved', () => {
  const text = `Gerät „Münzer“\r\n> ${Q}\r\n< ${R}\r\n`;

  test.each(['utf8', 'utf16le', 'utf16be', 'utf32le'])('%s with a byte-order mark', (encoding) => {
    expect(outline(encode(text, encoding, { addBOM: true }))).toEqual(EXCHANGE);
  });

  test.each(['utf16le', 'utf16be', 'win1252', 'cp850', 'win1251', 'shiftjis'])('%s without one', (encoding) => {
    expect(outline(encode(text, encoding))).toEqual(EXCHANGE);
  });

  test.each(['\r\n', '\r', '\n'])('lines that end in %j keep their numbers', (end) => {
    const log = `${'padding'.repeat(700)}${end}${Q}${end}${end}${R}`;
    expect(read(log, 1).map(({ line }) => line)).toEqual([2, 4]);
  });

  test('binary that starts like a byte-order mark', () => {
    expect(outline(Buffer.from([0xff, 0xfe, ...RAW]))).toEqual(['stray FF FE', ...EXCHANGE]);
  });

  test.each([`${Q} ${R} `, `TX: ${Q} RX: ${R} `, '3,0,1,163,89,1,2,3,0,128,0,122,', RAW.toString('hex')])(
    'one very long line of %j',
    (unit) => expect(outline(unit.repeat(3000))).toEqual(Array(3000).fill(EXCHANGE).flat()),
  );
});

describe('reports from the field', () => {
  test('an echo and a reply, cut anywhere', () => {
    expect(outline('80,0\n1,246,185,1,3,80,0,87,72,77,192')).toEqual([
      'request 50 00 01 F6 B9',
      'reply 01 03 50 00 57 48 4D C0',
    ]);
  });

  test('CRC-16 replies with no request', () => {
    const log =
      'Uint8Array(16) [\n 1, 11, 44, 0, 18, 3,\n 1, 0, 1, 3, 1, 0,\n 0, 0, 0, 204\n]\n<Buffer 01 00 30 00 37>';
    expect(read(log)).toMatchObject(Array(2).fill({ kind: 'reply', valid: true, checksum: 'crc16', findings: [] }));
  });

  test('a stray zero does not steal the ACK behind it', () => {
    const expected = ['stray 00', 'reply 01 00 02 00 FD'];
    expect(outline('00 01 00 02 00 FD')).toEqual(expected);
    expect(outline(Buffer.from([0, 1, 0, 2, 0, 253]))).toEqual(expected);
  });

  test('a bad length byte costs one frame', () => {
    expect(outline(`${Q} 01 F2 03 00 80 00 7A ${Q} ${R}`).slice(-2)).toEqual(EXCHANGE);
  });

  test('a second copy is an echo, but a retry on a bus that does not echo', () => {
    const kinds = (...frames: string[]) => read(frames.join('\n')).map(({ kind }) => kind);
    expect(kinds(Q, Q, R)).toEqual(['request', 'echo', 'reply']);
    expect(kinds(`TX ${Q}`, `RX ${Q} ${R}`)).toEqual(['request', 'echo', 'reply']);
    expect(kinds(`TX ${Q}`, `TX ${Q}`, `RX ${R}`)).toEqual(['request', 'request', 'reply']);
    expect(kinds(`${Q} -> timeout`, `${Q} -> ${R}`)).toEqual(['request', 'request', 'reply']);
    expect(kinds(Q, R, Q, Q, R)).toEqual(['request', 'reply', 'request', 'request', 'reply']);
  });

  test("a program's own notes of a reply's data are not damaged frames", () => {
    const notes = 'Hopper status = 01 01 00 00\nHopper status = 01 01 00 00\ninhibits: [1, 1, 0, 0, 1, 1, 0, 0]';
    expect(findings(`${Q}\n${R}\n${notes}`)).toEqual([]);
  });

  test('a frame after noise outranks one that its tail and the next frame happen to spell', () => {
    expect(outline(Buffer.from('000101280001d5020001feff', 'hex'))).toEqual([
      'stray 00',
      'reply 01 01 28 00 01 D5',
      'request 02 00 01 FE FF',
    ]);
  });

  test('a base that nothing settles is said to be a guess', () => {
    expect(read('12 34')[0].text).toContain('no checksum settles the base');
  });

  test('an Azkoyen X6 after power-up', () => {
    const entries = read(AZKOYEN_X6);
    expect(entries.map(({ kind, valid }) => valid && kind)).toEqual(Array(14).fill(['request', 'reply']).flat());
    expect([entries[1].text, entries[5].text]).toEqual(['address 2', '"AZK"']);
    expect(findings(AZKOYEN_X6)).toEqual(['core.text-lengths']);
  });

  test('a Microhard X3 that dispenses', () => {
    const entries = read(MICROHARD_X3);
    expect(entries.map(({ kind, valid }) => valid && kind)).toEqual(Array(7).fill(['request', 'reply']).flat());
    expect(entries[12].text).toBe('Dispense hopper coins [167]: count 5');
    expect(findings(MICROHARD_X3)).toEqual([]);
  });
});

test('Base64 is read across the parts of one long line', () => {
  const entries = read(
    Buffer.from(`${Q} ${R} 03 00 01 FE FE `.repeat(3000).replaceAll(' ', ''), 'hex').toString('base64'),
  );
  expect([entries.length, entries.every(({ valid }) => valid)]).toEqual([9000, true]);
});
