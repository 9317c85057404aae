import { type KeyObject, generateKeyPairSync } from 'node:crypto';
import { cpSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { shippedChecks } from '../../bin/wiring/catalogue';
import { dryRun } from '../../bin/wiring/dry-run';
import { simulatedSite } from '../../bin/wiring/simulated-site';
import { writeDeviceFolder } from '../../reporters/folder';
import { FileTrace } from '../../src/link/trace';
import { loadProfile } from '../../src/profile/load';
import type { Profile } from '../../src/profile/schema';
import type { CheckRecord, RunRecord } from '../../src/record/schema';
import { statusOf } from '../../src/record/verdicts';

const root = mkdtempSync(join(tmpdir(), 'cctalk-hil-reports-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

export const newFolder = (): string => mkdtempSync(join(root, 'folder-'));

export interface Stored {
  readonly folder: string;
  readonly record: RunRecord;
}

/** Runs the checks whose ids match on a twin, and writes the device's folder as `run` does. */
export async function runTwin(device: string | Profile, ids: RegExp, faults: string[] = []): Promise<Stored> {
  const profiles = [typeof device === 'string' ? loadProfile(device) : device];
  const folder = newFolder();
  const trace = new FileTrace(join(folder, 'trace.jsonl'), (error) => {
    throw error;
  });
  const checks = shippedChecks().filter(({ id }) => ids.test(id));
  const [record] = await dryRun(simulatedSite(profiles, { faults }), profiles, checks, {}, [trace]);
  trace.close();
  writeDeviceFolder(folder, record!);
  return { folder, record: record! };
}

/** A fresh folder with the same trace, and this record. */
export function store({ folder: source, record }: Stored, key?: KeyObject, folder = newFolder()): string {
  cpSync(join(source, 'trace.jsonl'), join(folder, 'trace.jsonl'));
  writeDeviceFolder(folder, record, key);
  return folder;
}

/** The record with other checks, each of them its first but for what is given. */
export function withChecks(record: RunRecord, ...changes: Partial<CheckRecord>[]): RunRecord {
  const checks = changes.map((change) => ({ ...record.checks[0]!, ...change }));
  return { ...record, checks, status: statusOf(checks) };
}

export const read = (folder: string, name: string): string => readFileSync(join(folder, name), 'utf8');

export const edit = (folder: string, name: string, change: (text: string) => string): void =>
  writeFileSync(join(folder, name), change(read(folder, name)));

export const snapshot = (folder: string): Record<string, string> =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'base64')]));

export function newKeys(): { key: KeyObject; sign: string; trust: string } {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const folder = newFolder();
  const [sign, trust] = [join(folder, 'signing.pem'), join(folder, 'public.pem')];
  writeFileSync(sign, privateKey.export({ type: 'pkcs8', format: 'pem' }));
  writeFileSync(trust, publicKey.export({ type: 'spki', format: 'pem' }));
  return { key: privateKey, sign, trust };
}

/** Calls a command, and keeps what it prints. */
export function capture(command: () => number): { code: number; out: string; err: string } {
  const spies = [process.stdout, process.stderr].map((stream) => jest.spyOn(stream, 'write').mockReturnValue(true));
  try {
    const code = command();
    const [out = '', err = ''] = spies.map((spy) => spy.mock.calls.map(([text]) => text).join(''));
    return { code, out, err };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

/** Matches the error that the program turns into exit code 2. */
export const badInput = (message: RegExp): Error =>
  expect.objectContaining({ name: 'InputError', message: expect.stringMatching(message) }) as Error;
