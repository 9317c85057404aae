import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { compareRuns } from '../../reporters/compare/changes';
import { FORMATS } from '../../reporters/compare/formats';
import { isLitter } from '../../reporters/litter';
import { requireIntact } from '../../reporters/seal';
import { InputError } from '../../src/errors';
import { turnedUnsteady } from '../../src/fingerprint/changes';
import { suggestion } from '../../src/input/suggest';
import { CLASSES } from '../../src/protocol/classes';
import { RECORD_FILE, deviceFolders, isFolder, readRecord } from '../../src/record/read';
import type { RunRecord } from '../../src/record/schema';
import { Exit } from '../../src/record/verdicts';
import { quoted } from '../../src/text';

/** A folder is held to its manifest. A record that is named itself, or is alone in its folder, is taken as it is. */
function onlyRecord(place: string): RunRecord {
  if (!isFolder(place)) return readRecord(place);
  const [folder = place, ...others] = deviceFolders(place);
  if (others.length > 0)
    throw new InputError(`${place}: it holds several devices. Name one: ${[folder, ...others].join(', ')}.`);
  const path = join(folder, RECORD_FILE);
  if (readdirSync(folder).some((name) => name !== RECORD_FILE && !isLitter(name)))
    requireIntact(folder, `To compare the record all the same, name ${path}.`);
  return readRecord(path);
}

const kindOf = ({ profile, soak }: RunRecord): string =>
  `a ${soak ? 'soak' : 'run'} of a ${CLASSES[profile.class].name}`;

const checksumChanged = ({ device: before }: RunRecord, { device: after }: RunRecord): boolean =>
  before.checksum !== undefined && after.checksum !== undefined && before.checksum !== after.checksum;

export function compare(
  oldPlace: string,
  newPlace: string,
  { format = 'text', strict }: { format?: string; strict?: boolean },
): number {
  const show = FORMATS.get(format.toLowerCase());
  if (!show)
    throw new InputError(`--format: ${quoted(format)} is not a format. ${suggestion(format, [...FORMATS.keys()])}`);
  const [before, after] = [onlyRecord(oldPlace), onlyRecord(newPlace)];
  if (kindOf(before) !== kindOf(after))
    throw new InputError(
      `${oldPlace} is ${kindOf(before)}, and ${newPlace} is ${kindOf(after)}. Name two of one kind.`,
    );
  const comparison = compareRuns(before, after);
  process.stdout.write(show(comparison));
  const hasChanged =
    comparison.replies.length > 0 ||
    checksumChanged(before, after) ||
    turnedUnsteady(before.fingerprint, after.fingerprint);
  return comparison.regressions.length > 0 || (strict && hasChanged) ? Exit.Failed : Exit.Ok;
}
