import { compareRuns } from '../../reporters/compare/changes';
import { FORMATS } from '../../reporters/compare/formats';
import { InputError } from '../../src/errors';
import { suggestion } from '../../src/input/suggest';
import { CLASSES } from '../../src/protocol/classes';
import { readRuns } from '../../src/record/read';
import type { RunRecord } from '../../src/record/schema';
import { Exit } from '../../src/record/verdicts';
import { quoted } from '../../src/text';

function onlyRecord(place: string): RunRecord {
  const runs = readRuns(place);
  if (runs[0] && runs.length === 1) return runs[0].record;
  throw new InputError(`${place}: it holds several devices. Name one: ${runs.map(({ folder }) => folder).join(', ')}.`);
}

const kindOf = ({ profile, soak }: RunRecord): string =>
  `a ${soak ? 'soak' : 'run'} of a ${CLASSES[profile.class].name}`;

export function compare(oldPlace: string, newPlace: string, { format = 'text' }: { format?: string }): number {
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
  return comparison.regressions.length > 0 ? Exit.Failed : Exit.Ok;
}
