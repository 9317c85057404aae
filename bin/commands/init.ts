import { existsSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import { connect } from '../../src/devices/connect';
import { describeFound } from '../../src/devices/search/found';
import { choose } from '../../src/input/suggest';
import { commandLine } from '../../src/invocation';
import type { Drivers } from '../../src/devices/drivers';
import type { Station } from '../../src/link/station';
import { InputError, ifPossible } from '../../src/errors';
import { atPath, toJson, writeAtomically } from '../../src/files';
import { fixture } from '../../src/package';
import { draftProfile } from '../../src/devices/draft';
import { classOfCategory } from '../../src/protocol/classes';
import { DEVICE_CLASSES, Header } from '../../src/protocol/headers';
import { Exit } from '../../src/record/verdicts';
import { addressesOf } from '../wiring/arguments';
import {
  classOf,
  findDevices,
  genericProfileOf,
  matchProfile,
  onPort,
  onlyOne,
  portWords,
  talkTo,
} from '../wiring/probing';
import { type SiteOptions, planBench } from '../wiring/site';
import { say } from '../wiring/print';

/** Commands whose presence a harmless read shows. */
const SHOWN_BY_READS = [
  Header.AddressPoll,
  Header.AddressClash,
  Header.AddressChange,
  Header.AddressRandom,
  Header.WriteDataBlock,
  Header.ModifySorterOverrideStatus,
  Header.ModifySorterPaths,
  Header.ModifyDefaultSorterPath,
  Header.ModifyBankSelect,
];
const GOES_WITH: Readonly<Record<number, number>> = {
  [Header.RequestCommsStatusVariables]: Header.ClearCommsStatusVariables,
  [Header.RequestCipherKey]: Header.PumpRNG,
};

async function interview(
  { device, survey }: Drivers,
  station: Station,
): Promise<[answered: number[], inferred: number[]]> {
  const answered = await survey.answered(survey.harmlessHeaders);
  const inferred = answered.flatMap((header) => GOES_WITH[header] ?? []);
  for (const header of SHOWN_BY_READS) if (await ifPossible(() => survey.has(header))) inferred.push(header);
  if (device.profile.class === 'hopper' && answered.includes(Header.RequestVariableSet))
    inferred.push(Header.ModifyVariableSet);
  if (station.pin && station.answers.get(Header.EnterPINNumber) !== false)
    inferred.push(Header.EnterPINNumber, Header.EnterNewPINNumber);
  return [answered, inferred];
}

function refuseToReplace(path: string): void {
  if (existsSync(path)) throw new InputError(`${path}: it exists, and is left as it is. Name a new file with --out.`);
}

export async function init(options: SiteOptions & { class?: string; out?: string }): Promise<number> {
  const given = options.class === undefined ? undefined : choose('class', options.class, DEVICE_CLASSES);
  const plan = planBench(options);
  const addresses = addressesOf(options.address);
  if (options.out !== undefined) refuseToReplace(options.out);

  const draft = await onPort(plan, async (site) => {
    const found = onlyOne(await findDevices(site, addresses));
    const deviceClass = given ?? classOf(found, '--class coin-acceptor, bill-validator or hopper');
    say(`Found ${describeFound(found)}. Trying its harmless reads.`);
    const headers = await talkTo(site, genericProfileOf(found, deviceClass), async (drivers, station) => {
      await connect(drivers.device, station, site.bus);
      await drivers.device.unlock();
      return interview(drivers, station);
    });
    const { id } =
      classOfCategory(found.identity.category ?? '') === deviceClass
        ? await matchProfile(site, found)
        : { id: undefined };
    if (id && id !== `generic-${deviceClass}`)
      say(`The shipped profile ${id} fits it, and has its manual's promises. The draft has none.`);
    return draftProfile({ ...found, baud: plan.baud }, deviceClass, ...headers);
  });

  const path =
    options.out ??
    `${
      draft.name
        ?.toLowerCase()
        .replace(/[^a-z\d]+/g, '-')
        .slice(0, 50)
        .replace(/^-|-$/g, '') || 'device'
    }-draft.json`;
  const $schema = relative(dirname(resolve(path)), fixture('schemas', 'profile.schema.json')).replaceAll(sep, '/');
  refuseToReplace(path);
  atPath(path, () => writeAtomically(path, toJson({ $schema, ...draft })));
  const next = `Next: ${commandLine('run', '--profile', path, ...portWords(options, plan))}`;
  say(`Wrote ${path}. What must be confirmed from the manual is marked under "assumed".`, next);
  return Exit.Ok;
}
