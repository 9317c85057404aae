import { realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { RECORD_FILE, deviceFolders, devicesIn, isFolder, subfoldersOf } from '../../src/record/read';
import { expanded } from './wildcards';

/** How far below a folder its records may lie, as in YEAR/NIGHT/DEVICE. */
const DEEPEST = 3;

function devicesBelow(folder: string, depth: number): string[] {
  const found = devicesIn(folder);
  if (depth === 1 || found[0] === folder) return found;
  return subfoldersOf(folder).flatMap((each) => devicesBelow(each, depth - 1));
}

/** What a wildcard takes in along with the runs: the pages that an earlier `report` wrote among them. */
const isPage = (path: string): boolean =>
  /\.html$/.test(path) && statSync(path, { throwIfNoEntry: false })?.isFile() === true;

/**
 * The file of each record in some places, once each. Among many nightly runs some never got as far as a record, so a
 * folder without one is passed over, unless all are so.
 */
export function recordsIn(places: readonly string[], passOver: (folder: string) => void): string[] {
  const given = places.flatMap(expanded);
  const found = given
    .filter((place) => given.length === 1 || !isPage(place))
    .map((place) => ({
      place,
      paths: isFolder(place) ? devicesBelow(place, DEEPEST).map((folder) => join(folder, RECORD_FILE)) : [place],
    }));
  const paths = found.flatMap((each) => each.paths);
  if (paths.length === 0) deviceFolders(given[0] ?? '.');
  for (const { place } of found.filter((each) => each.paths.length === 0)) passOver(place);
  return [...new Map(paths.map((path) => [join(realpathSync(dirname(path)), basename(path)), path])).values()];
}
