import { Type } from '@sinclair/typebox';
import { JsonFile } from '../input/json-file';
import { FILE_HEAD, object, optional } from '../input/schema';
import { suggestion } from '../input/suggest';
import { validate } from '../input/validate';
import { matchesText } from '../profile/query';
import type { RunRecord, Waiver } from '../record/schema';
import { quoted } from '../text';

export const WaiversSchema = object(
  {
    ...FILE_HEAD,
    waivers: Type.Array(
      object({
        check: Type.String({ description: 'The id of the check.' }),
        reason: Type.String({ pattern: '\\S', description: 'Say why the finding is accepted.' }),
        expires: optional(
          Type.String({
            pattern: '^\\d{4}-\\d\\d-\\d\\d$',
            description: 'Write the last day on which it counts as YYYY-MM-DD.',
          }),
        ),
        firmware: optional(
          Type.String({ description: 'The software revision that it is for. * stands for any run of characters.' }),
        ),
        profile: optional(Type.String({ description: 'The id of the profile that it is for.' })),
      }),
    ),
  },
  'Known findings that do not fail a cctalk-hil run',
);

export function loadWaivers(path: string, ids: readonly string[]): Waiver[] {
  const file = new JsonFile(path);
  return validate(file, WaiversSchema).waivers.map((waiver, i) => {
    const check = waiver.check.trim().toLowerCase();
    if (!ids.includes(check))
      throw file.error(['waivers', i, 'check'], `there is no check ${quoted(check)}. ${suggestion(check, ids)}`);
    const { expires } = waiver;
    if (expires && new Date(expires).toJSON()?.slice(0, 10) !== expires) {
      throw file.error(['waivers', i, 'expires'], `${expires} is not a date. Write it as YYYY-MM-DD.`);
    }
    return { ...waiver, check };
  });
}

/** Marks the failures that a waiver covers, and notes each waiver that no longer counts or is no longer needed. */
export function applyWaivers(record: RunRecord, waivers: readonly Waiver[]): RunRecord {
  const notes = [...record.notes];
  const { software = '' } = record.device.identity;
  const checks = record.checks.map((check) => {
    let covered: Waiver | undefined;
    for (const waiver of waivers) {
      if (waiver.check !== check.id || (waiver.profile?.toLowerCase() ?? record.profile.id) !== record.profile.id)
        continue;
      const say = (text: string): number => notes.push(`The waiver for ${check.id} ${text}.`);
      if (check.verdict === 'pass' || check.verdict === 'warn')
        say(`is no longer needed: the verdict is ${check.verdict}`);
      else if (waiver.expires && waiver.expires < record.startedAt.slice(0, 10))
        say(`expired on ${waiver.expires}, and no longer counts`);
      else if (check.verdict !== 'fail') continue;
      else if (waiver.firmware && !matchesText(waiver.firmware, software))
        say(`is for firmware ${quoted(waiver.firmware)}, not ${quoted(software)}`);
      else covered = waiver;
    }
    return covered ? { ...check, waiver: covered } : check;
  });
  return { ...record, checks, notes };
}
