import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { decode } from '../../bin/commands/decode';
import { LogReader } from '../../src/capture/log-reader';
import { Header } from '../../src/protocol/headers';
import { AZKOYEN_X6, lines, reply, request } from './logs';

const folder = mkdtempSync(join(tmpdir(), 'cctalk logs '));
let output: string;
let writeError: object | undefined;

function save(content: string | Buffer): string {
  const path = join(folder, 'bench log.txt');
  writeFileSync(path, content);
  return path;
}

beforeEach(() => {
  output = '';
  writeError = undefined;
  jest.spyOn(process.stdout, 'on').mockReturnThis();
  jest.spyOn(process.stdout, 'write').mockImplementation((text, done) => {
    output += text;
    done(writeError);
    return true;
  });
});
afterEach(() => jest.restoreAllMocks());
afterAll(() => rmSync(folder, { recursive: true }));

test('lists each frame, sums up, and exits 0 in spite of findings', async () => {
  expect(await decode(save(AZKOYEN_X6), {})).toBe(0);
  expect(output).toMatch(/^ +5 +request +2 +02 00 01 F6 07 +Request manufacturer id \[246\]$/m);
  expect(output).toContain('28 valid frames, 0 damaged, 0 stray bytes. Findings: core.text-lengths.');
});

test('prints one JSON object a line, from standard input too', async () => {
  const log = Buffer.from('03 04 01 DA 01 00 00 00 1D\n01 00 03 00 FD\n');
  jest.spyOn(process, 'stdin', 'get').mockReturnValue(Readable.from([log]));
  expect(await decode('-', { json: true })).toBe(0);
  expect(
    output
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { kind: 'request', valid: true, bytes: [3, 4, 1, 218, null, null, null, null, null], findings: [] },
    { kind: 'reply', valid: false, bytes: [1, 0, 3, 0, 253], findings: ['link.bad-checksum'] },
  ]);
});

test.each([false, true])("a device's text cannot steer the terminal (json: %s)", async (json) => {
  await decode(save(lines([request(2, Header.RequestProductCode), reply(2, [0x1b, 0x5b, 0x32, 0x4a, 0x9b])])), {
    json,
  });
  expect(output).toContain('x1b[2J');
  expect(output).not.toMatch(/[^\P{Cc}\n]/u);
});

test('stops quietly when its reader has gone', async () => {
  writeError = { code: 'EPIPE' };
  expect(await decode(save(AZKOYEN_X6.repeat(200)), {})).toBe(0);
  expect(output).not.toContain('valid frames');
});

test.each([
  ['no ccTalk bytes', ''],
  ['no ccTalk bytes', 'The hopper was silent for 3 days.'],
  ['gzip', gzipSync(AZKOYEN_X6)],
])('refuses a file, naming it: %s', async (cause, content) => {
  await expect(decode(save(content), {})).rejects.toThrow(new RegExp(`bench log.txt: .*${cause}`));
});

test('refuses a missing file, a folder, and an oversized file before reading it', async () => {
  await expect(decode(join(folder, 'none'), {})).rejects.toThrow('no such file');
  await expect(decode(folder, {})).rejects.toThrow('it is a folder');
  const path = save(AZKOYEN_X6);
  truncateSync(path, 2 ** 32 + 1);
  await expect(decode(path, {})).rejects.toThrow('at most 4 GiB');
  expect(output).toBe('');
});

test.each([
  ['lines', Buffer.from('02 00 01 FE FF\n')],
  ['one line', Buffer.from('02 00 01 FE FF ')],
  ['binary', Buffer.from([2, 0, 1, 254, 255])],
])('holds back only a bounded part of a log: %s', (_, frame) => {
  let listed = 0;
  new LogReader(() => listed++).write(Buffer.alloc(frame.length * 20_000, frame));
  expect(listed).toBeGreaterThan(18_000);
});
