import { type KeyObject, createPublicKey } from 'node:crypto';
import { join } from 'node:path';
import { spareSignature } from '../../reporters/aside';
import { drawCertificate } from '../../reporters/certificate/pdf';
import { CERTIFICATE_FILE } from '../../reporters/files';
import { fingerprint, hashOf, loadSigningKey, writeManifest } from '../../reporters/manifest';
import { requireIntact } from '../../reporters/seal';
import { InputError } from '../../src/errors';
import { atPath, writeAtomically } from '../../src/files';
import { RECORD_FILE, deviceFolders, isFolder, readRecord } from '../../src/record/read';
import type { RunRecord } from '../../src/record/schema';
import { Exit } from '../../src/record/verdicts';
import { lockFolder } from '../../src/safety/folder-lock';
import { say, warn } from '../wiring/print';

interface Names {
  readonly lab?: string;
  readonly tester?: string;
}

const LONGEST_NAME = 200;

function nameOf(flag: string, given: string | undefined): string | undefined {
  const name = given?.replace(/\s+/g, ' ').trim();
  if (name && [...name].length > LONGEST_NAME)
    throw new InputError(`${flag}: this is too long. Give at most ${LONGEST_NAME} characters.`);
  return name || undefined;
}

function whyNoCertificate({ simulated, soak, status }: RunRecord): string | false {
  if (simulated) return 'the device was simulated';
  return soak ? 'a soak tries few of the rules' : status !== 'conformant' && `the status is ${status}`;
}

async function issue(folder: string, names: Names, key: KeyObject | undefined): Promise<void> {
  const record = readRecord(join(folder, RECORD_FILE));
  const { hashes = new Map<string, string>(), signer } = sealOf(folder, key);
  const publicKey = key && createPublicKey(key);
  const { pdf, title, missing } = await drawCertificate(record, {
    ...names,
    date: new Date().toISOString(),
    recordHash: hashes.get(RECORD_FILE) ?? '',
    signer: publicKey && fingerprint(publicKey),
  });
  const path = join(folder, CERTIFICATE_FILE);
  const replaced = spareSignature(folder, signer, key);
  atPath(path, () => writeAtomically(path, pdf));
  atPath(folder, () => writeManifest(folder, new Map([...hashes, [CERTIFICATE_FILE, hashOf(pdf)]]), key));
  if (replaced) warn(`${folder}: ${replaced}`);
  if (missing.length > 0) warn(`${folder}: the font has no ${missing.join(' ')}, so each is shown by its number.`);
  const why = whyNoCertificate(record);
  say(`${title}: ${path}`);
  if (why) say(`It is not titled a certificate, because ${why}.`);
}

function sealOf(folder: string, key: KeyObject | undefined): ReturnType<typeof requireIntact> {
  const seal = requireIntact(folder, 'Restore it from a copy, or run the checks again.', [CERTIFICATE_FILE]);
  if (seal.signer && !key)
    throw new InputError(`${folder}: it is signed, and a new file would break the signature. Give --sign KEY.`);
  return seal;
}

export async function certificate(dir: string, options: Names & { sign?: string }): Promise<number> {
  const names = { lab: nameOf('--lab', options.lab), tester: nameOf('--tester', options.tester) };
  const key = options.sign === undefined ? undefined : loadSigningKey(options.sign);
  if (!isFolder(dir)) throw new InputError(`${dir}: this is a file. Name the device's folder that holds it.`);
  const folders = deviceFolders(dir);
  for (const folder of folders) sealOf(folder, key);
  for (const folder of folders) {
    const unlock = lockFolder(folder);
    await issue(folder, names, key).finally(unlock);
  }
  return Exit.Ok;
}
