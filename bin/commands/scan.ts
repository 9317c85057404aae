import { readdirSync } from 'node:fs';
import { SerialPort } from 'serialport';
import { type Found, describeFound } from '../../src/devices/search/found';
import { CHECKSUM_NAMES } from '../../src/devices/search/ways';
import { toJson } from '../../src/files';
import { commandLine } from '../../src/invocation';
import { classOfCategory } from '../../src/protocol/classes';
import { Exit } from '../../src/record/verdicts';
import { obstacleOn, onPort, portWords, searchBus } from '../wiring/probing';
import { type Site, type SiteOptions, planBench } from '../wiring/site';
import { say } from '../wiring/print';

async function serialPorts(): Promise<{ path: string; manufacturer?: string; serialNumber?: string }[]> {
  try {
    return await SerialPort.list();
  } catch {
    // serialport asks udev, which containers lack.
    return readdirSync('/dev')
      .filter((name) => /^tty(USB|ACM|AMA)\d/.test(name))
      .map((name) => ({ path: `/dev/${name}` }));
  }
}

async function listPorts(json: boolean | undefined): Promise<void> {
  const ports = await serialPorts();
  if (json) process.stdout.write(toJson(ports));
  else if (ports.length === 0)
    say(`No serial port was found. Plug the adaptor in, or name its port: ${commandLine('scan', '--port', 'PORT')}`);
  else
    say(
      ...ports.map(({ path, manufacturer, serialNumber }) =>
        [path, manufacturer, serialNumber].filter(Boolean).join('  '),
      ),
      `To find the devices on one: ${commandLine('scan', '--port', 'PORT')}`,
    );
}

function show(site: Site, found: Found): void {
  const { checksum, encrypted, identity, barrier } = found;
  const details = Object.entries({
    software: identity.software,
    'serial number': identity.serialNumber,
    'comms revision': identity.commsRevision,
  }).flatMap(([name, value]) => (value === undefined ? [] : [`${name} ${value}`]));
  const remarks = [
    details.join(', ') || (!barrier && 'It gives no software revision or serial number.'),
    found.noSimplePoll && 'It has no Simple poll.',
    obstacleOn(site, found),
  ];
  say(
    `Found ${describeFound(found)}, with ${CHECKSUM_NAMES[checksum]}${encrypted ? ' and link encryption' : ''}.`,
    ...remarks.flatMap((remark) => (remark ? [`  ${remark}`] : [])),
  );
}

const nextStep = ({ address }: Found, hasClass: boolean, port: readonly string[]): string =>
  hasClass
    ? `Next: ${commandLine('run', ...port)}`
    : `Next, with coin-acceptor, bill-validator or hopper for CLASS: ${commandLine('init', ...port, '--address', String(address), '--class', 'CLASS')}`;

export async function scan(options: SiteOptions & { json?: boolean }): Promise<number> {
  if (options.port === undefined && options.bench === undefined) {
    await listPorts(options.json);
    return Exit.Ok;
  }
  const plan = planBench(options);
  const devices = await onPort(plan, (site) =>
    searchBus(site, { everyAddress: true, onFound: options.json ? undefined : (found) => show(site, found) }),
  );

  const open = devices.filter(({ barrier }) => !barrier);
  const known = open.find(({ identity }) => classOfCategory(identity.category ?? ''));
  const first = known ?? open[0];
  if (options.json) process.stdout.write(toJson(devices));
  else if (first) say(nextStep(first, !!known, portWords(options, plan, first.baud)));
  return Exit.Ok;
}
