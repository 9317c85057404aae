import { lstatSync, mkdtempSync, readFileSync, readlinkSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openSerial } from '../../src/link/serial';
import { loadProfile } from '../../src/profile/load';
import { range } from '../../src/protocol/bytes';
import { encodeFrame } from '../../src/protocol/frame';
import { type ServedTwins, serveTwins } from '../../src/simulator/serve';

const folder = mkdtempSync(join(tmpdir(), 'cctalk-serve-'));
const served: ServedTwins[] = [];

function serve(link?: string): ServedTwins {
  served.push(serveTwins([loadProfile('generic-coin-acceptor')], { link }));
  return served.at(-1)!;
}

/** Opens the port, sends one request, and returns its echo and a reply of a known size. */
async function visit(path: string, request: number[], replyBytes: number): Promise<number[]> {
  const port = await openSerial(path, 9600);
  const heard: number[] = [];
  await new Promise<void>((resolve, reject) => {
    port.listen({
      data: (bytes) => heard.push(...Array.from(bytes)) >= request.length + replyBytes && resolve(),
      lost: reject,
    });
    port.write(request);
  });
  await port.close();
  return heard;
}

afterEach(() => served.splice(0).forEach((server) => server.close()));
afterAll(() => rmSync(folder, { recursive: true }));

test('serves one host after another, with every control character intact', async () => {
  const { path, twins } = serve();
  const padded = encodeFrame({ destination: 2, header: 254, data: [...range(0, 31), 127, 255] }, 'simple');
  expect(await visit(path, padded, 5)).toEqual([...padded, 1, 0, 2, 0, 253]);
  twins[0]?.setLine('coinReturn', true);
  expect(await visit(path, [2, 0, 1, 248, 5], 6)).toEqual([2, 0, 1, 248, 5, 1, 1, 2, 0, 1, 251]);
});

test('replaces a stale link, and removes its own on closing', () => {
  const link = join(folder, 'stale');
  symlinkSync(join(folder, 'gone'), link);
  const server = serve(link);
  expect(readlinkSync(link)).toBe(server.path);
  expect(() => serve(link)).toThrow(/in use/);
  server.close();
  expect(lstatSync(link, { throwIfNoEntry: false })).toBeUndefined();
});

test('never replaces a file', () => {
  const file = join(folder, 'notes');
  writeFileSync(file, 'keep');
  expect(() => serve(file)).toThrow(/it exists/);
  expect(readFileSync(file, 'utf8')).toBe('keep');
});
