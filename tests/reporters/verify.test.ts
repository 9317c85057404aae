import { verify as verifySignature } from 'node:crypto';
import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { verify } from '../../bin/commands/verify';
import { hashFolder, loadSigningKey, writeManifest } from '../../reporters/manifest';
import { type Stored, badInput, capture, edit, newFolder, newKeys, runTwin, store } from './fixture';

const maker = newKeys();
let run: Stored;
beforeAll(async () => void (run = await runTwin('generic-coin-acceptor', /^link\.poll$/)));

const check = (folder: string, key?: string) => capture(() => verify(folder, { key }));
const says = (code: number, text: string) => ({ code, out: expect.stringContaining(text) });

test('an unsigned folder is intact, which shows no more than accidents', () => {
  expect(check(run.folder)).toMatchObject(says(0, 'Hashes alone show accidents, not forgery'));
  expect(check(run.folder, maker.trust)).toMatchObject(says(1, 'NOT SIGNED'));
});

test('a signature counts only against a trusted key', () => {
  const folder = store(run, loadSigningKey(maker.sign));
  expect(check(folder, maker.trust)).toMatchObject(says(0, 'signed by the key that you gave'));
  expect(check(folder)).toMatchObject(says(0, 'only against a key that you trust: give --key'));
  expect(check(folder, newKeys().trust)).toMatchObject(says(1, 'SIGNED BY ANOTHER KEY'));
});

test("the signature is plain Ed25519 over the manifest's bytes", () => {
  const folder = store(run, maker.key);
  const bytes = (name: string): Buffer => readFileSync(join(folder, name));
  expect(verifySignature(null, bytes('manifest.json'), readFileSync(maker.trust), bytes('manifest.sig'))).toBe(true);
});

test.each<[string, (folder: string) => void]>([
  ['run.json was changed', (folder) => edit(folder, 'run.json', (text) => `${text} `)],
  ['run.json is missing', (folder) => rmSync(join(folder, 'run.json'))],
  ['trace.jsonl is missing', (folder) => rmSync(join(folder, 'trace.jsonl'))],
  ['\\x1b[2J was added', (folder) => writeFileSync(join(folder, '\x1b[2J'), '')],
  ['old/manifest.json was added', (folder) => cpSync(join(folder, 'manifest.json'), join(folder, 'old/manifest.json'))],
  ['link was added', (folder) => symlinkSync('nowhere', join(folder, 'link'))],
  ['manifest.json is missing', (folder) => rmSync(join(folder, 'manifest.json'))],
  ['manifest.json is damaged', (folder) => edit(folder, 'manifest.json', (text) => text.slice(0, 40))],
  ['manifest.sig is missing', (folder) => rmSync(join(folder, 'manifest.sig'))],
  ['manifest.sig does not match', (folder) => edit(folder, 'manifest.json', (text) => `${text} `)],
  ['manifest.sig does not match', (folder) => writeFileSync(join(folder, 'manifest.sig'), 'short')],
])('it notices that %s', (flaw, alter) => {
  const folder = store(run, maker.key);
  alter(folder);
  expect(check(folder)).toMatchObject(says(1, flaw));
});

test('a change with a new manifest is caught by the trusted key alone', () => {
  const folder = store(run, maker.key);
  edit(folder, 'report.html', (text) => text.replaceAll('Simulated', 'Real'));
  writeManifest(folder, hashFolder(folder), newKeys().key);
  expect([check(folder).code, check(folder, maker.trust).code]).toEqual([0, 1]);
});

test("a run's folder fails if any of its devices does", () => {
  const parent = newFolder();
  for (const name of ['a', 'b']) store(run, undefined, join(parent, name));
  expect(check(parent).code).toBe(0);
  rmSync(join(parent, 'a', 'junit.xml'));
  expect(check(parent)).toMatchObject({ code: 1, out: expect.stringMatching(/a: ALTERED.*b: intact/s) });
});

test('what cannot be verified at all is bad input', () => {
  const folder = store(run);
  const empty = join(newFolder(), 'empty');
  mkdirSync(empty);
  expect(() => check(empty)).toThrow(badInput(/there is no run\.json/));
  expect(() => check(join(folder, 'run.json'))).toThrow(badInput(/this is a file/));
  expect(() => check(folder, join(folder, 'run.json'))).toThrow(badInput(/not an Ed25519 public key/));
  expect(() => loadSigningKey(maker.trust)).toThrow(badInput(/not an Ed25519 private key/));
  expect(() => loadSigningKey(readFileSync(maker.sign, 'utf8'))).toThrow(
    badInput(/^Give the path of the private key's PEM file\.$/),
  );
  edit(folder, 'manifest.json', (text) => text.replace('"formatVersion": 1', '"formatVersion": 2'));
  expect(() => check(folder)).toThrow(badInput(/version 2 is newer/));
});
