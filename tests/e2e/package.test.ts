// The README's first run, from the tarball in an empty folder, with `simulate` standing in for the device.
import { join } from 'node:path';
import { ROOT, checkIn, until, workspace } from '../support/program';

test('the packed program goes scan, init, run and report, and runs a suite of its user', async () => {
  const { launch, cwd, write, list, read, record } = workspace();
  const packed = await launch('npm', ['pack', '--silent', '--ignore-scripts', '--pack-destination', cwd], { cwd: ROOT })
    .done;
  write('package.json', { private: true });
  const installed = await launch('npm', [
    'install',
    '--ignore-scripts',
    '--prefer-offline',
    '--no-audit',
    '--no-fund',
    `./${packed.stdout.trim()}`,
  ]).done;
  expect(installed).toMatchObject({ code: 0 });
  const start = (line) => launch(join(cwd, 'node_modules/.bin/cctalk-hil'), line.split(' '));
  const run = (line) => start(line).done;

  start('simulate --profile generic-bill-validator --address 77 --link tty');
  await until(() => list().includes('tty'));

  expect(await run('scan --port tty')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('(Bill Validator) at address 77, with the 8-bit checksum'),
  });
  expect(await run('init --port tty --address 77 --out mine.json')).toMatchObject({ code: 0 });
  expect(read(JSON.parse(read('mine.json')).$schema)).toContain('A cctalk-hil device profile');
  expect(
    await run(
      'run --profile mine.json --port tty --only link.poll core.identity core.declared-headers bill.command-set --out out',
    ),
  ).toMatchObject({ code: 0 });
  expect(record('mine').checks.filter(({ verdict }) => verdict === 'pass')).toHaveLength(5);
  expect([(await run('report out/mine')).code, (await run('verify out/mine')).code]).toEqual([0, 0]);

  expect(
    await run('run --simulate --profile azkoyen-x6 --suite node_modules/cctalk-hil/examples/suite --out out'),
  ).toMatchObject({ code: 0 });
  expect([checkIn(record('azkoyen-x6'), 'acme.modules-healthy').verdict, record('azkoyen-x6').status]).toEqual([
    'pass',
    'conformant',
  ]);
}, 300_000);
