import { readdirSync } from 'node:fs';
import { SerialPort } from 'serialport';
import { CHECKSUM_NAMES } from '../../src/devices/connect';
import { toJson } from '../../src/files';
import { Exit } from '../../src/record/verdicts';
import { printable, shellWord } from '../../src/text';
import { describeFound, findDevices, onPort } from '../wiring/probing';
import { type SiteOptions, planBench } from '../wiring/site';

const print = (lines: readonly string[]): boolean => process.stdout.write(`${lines.map(printable).join('\n')}\n`);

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
    print(['No serial port was found. Plug the adaptor in, or name its port: cctalk-hil scan --port PORT']);
  else
    print([
      ...ports.map(({ path, manufacturer, serialNumber }) =>
        [path, manufacturer, serialNumber].filter(Boolean).join('  '),
      ),
      'To find the devices on one: cctalk-hil scan --port PORT',
    ]);
}

export async function scan(options: SiteOptions & { json?: boolean }): Promise<number> {
  if (options.port === undefined && options.bench === undefined) {
    await listPorts(options.json);
    return Exit.Ok;
  }
  const plan = planBench(options);
  const devices = await onPort(plan, (site) => findDevices(site, { everyAddress: true }));

  if (options.json) process.stdout.write(toJson(devices));
  else {
    print([
      ...devices.flatMap((found) => {
        const { software, serialNumber, commsRevision } = found.identity;
        const details = Object.entries({
          software,
          'serial number': serialNumber,
          'comms revision': commsRevision,
        }).flatMap(([name, value]) => (value === undefined ? [] : [`${name} ${value}`]));
        return [
          `Found ${describeFound(found)}, with ${CHECKSUM_NAMES[found.checksum]}${found.encrypted ? ' and link encryption' : ''}.`,
          `  ${details.join(', ') || 'It answers polls only. If it has a PIN, set CCTALK_PIN.'}`,
        ];
      }),
      `Next: cctalk-hil run --port ${shellWord(plan.port)}`,
    ]);
  }
  return Exit.Ok;
}
