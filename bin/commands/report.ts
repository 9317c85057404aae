import { basename, dirname, join, resolve, sep } from 'node:path';
import { isUnfinished, readCheckpoint } from '../../reporters/checkpoint';
import { REPORT_FILE } from '../../reporters/files';
import { writeDeviceFolder } from '../../reporters/folder';
import { loadSigningKey } from '../../reporters/manifest';
import { MANY_RUNS, writeOverview } from '../../reporters/overview';
import { planRedraw, redraw } from '../../reporters/redraw';
import { BenchLost, InputError } from '../../src/errors';
import { RECORD_FILE, type StoredRun, readRecord } from '../../src/record/read';
import { Exit } from '../../src/record/verdicts';
import { lockFolder } from '../../src/safety/folder-lock';
import { count, printable } from '../../src/text';
import { recordsIn } from '../wiring/many-runs';
import { say, warn } from '../wiring/print';

const isWithin = (inner: string, outer: string): boolean => (resolve(inner) + sep).startsWith(resolve(outer) + sep);

/** The nearest folder above all the devices, or the current one if that would be the root. */
function commonFolder(runs: readonly StoredRun[]): string {
  for (let at = join(runs[0]?.folder ?? '.', '..'); dirname(resolve(at)) !== resolve(at); at = join(at, '..'))
    if (runs.every(({ folder }) => isWithin(folder, at))) return at;
  return '.';
}

/** Makes a record of what a sitting had found when it was cut off. False if it is still under way. */
function close(folder: string): boolean {
  let unlock: () => void;
  try {
    unlock = lockFolder(folder);
  } catch (error) {
    if (error instanceof BenchLost) return false;
    throw error;
  }
  try {
    if (isUnfinished(folder)) writeDeviceFolder(folder, readCheckpoint(folder));
    return true;
  } finally {
    unlock();
  }
}

function readRun(path: string, isAlone: boolean): StoredRun[] {
  const folder = dirname(path);
  if (basename(path) !== RECORD_FILE || !isUnfinished(folder) || close(folder))
    return [{ folder, path, record: readRecord(path) }];
  if (isAlone) throw new InputError(`${folder}: a run is writing there. Wait for it to end.`);
  warn(`${folder}: a run is writing there, so it was left out.`);
  return [];
}

export function report(places: readonly string[], options: { out?: string; sign?: string }): number {
  const key = options.sign === undefined ? undefined : loadSigningKey(options.sign);
  const paths = recordsIn(places, (folder) => warn(`${folder}: it holds no record, and was left out.`));
  const isMany = paths.length > MANY_RUNS;
  let code: number = Exit.Ok;
  const runs = paths.flatMap((path) => {
    try {
      return readRun(path, paths.length === 1);
    } catch (error) {
      // One bad night must not cost a year its history.
      if (!isMany || !(error instanceof InputError)) throw error;
      warn(`${error.message}\nThis run was left out.`);
      code = Exit.BadInput;
      return [];
    }
  });
  const above = options.out ?? (runs.length > 1 ? commonFolder(runs) : undefined);
  if (above !== undefined && runs.some(({ folder }) => isWithin(above, folder)))
    throw new InputError(`${above}: an overview here would alter a device's folder. Give --out another place.`);

  const plans = runs.map((run) => planRedraw(run, key));
  let drawn = 0;
  for (const plan of plans) {
    const { isDrawn, warning } = redraw(plan, key, isMany);
    if (warning) warn(printable(`${plan.folder}: ${warning}`));
    if (isDrawn && !isMany) say(`Report: ${join(plan.folder, REPORT_FILE)}`);
    if (isDrawn) drawn++;
  }
  if (isMany) say(`${count(runs.length, 'run')}, of which ${drawn} had their reports drawn again.`);
  if (above === undefined || runs.length === 0) return code;
  const { overview, history } = writeOverview(above, plans);
  say(`Overview: ${overview}`);
  if (history) say(`History: ${history}`);
  return code;
}
