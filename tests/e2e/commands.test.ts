// The built program's command line, mostly against twins in virtual time.
import { join } from 'node:path';
import { scripts } from '../../package.json';
import { loadProfile } from '../../src/profile/load';
import { ROOT, checkIn, serve, workspace } from '../support/program';

const STACK = /\n\s+at .*:\d+/;

test('`npm start` runs three twins, says where the reports are, and exits 0', async () => {
  const { launch, list } = workspace();
  const { code, stdout } = await launch(process.execPath, [join(ROOT, scripts.start.replace(/^node /, ''))]).done;
  const [dated] = list('reports');
  expect([code, list('reports', dated)]).toEqual([
    0,
    ['azkoyen-x6', 'generic-bill-validator', 'moneycontrols-sch2', 'overview.html'],
  ]);
  expect(stdout).toContain(join('reports', dated, 'azkoyen-x6', 'report.html'));
  expect(stdout).toMatch(/Simulated device +Status +Checks\n(\S+ +conformant +\d+ pass.*\n){3}\nOpen .*\n$/);
  expect(stdout).not.toContain('\x1b');
});

test('a failure is shown with what was expected, and a command that runs it alone', async () => {
  const { run, list } = workspace();
  const { code, stdout } = await run(
    'run --simulate --profile Generic-Hopper --fault hopper-pays-when-disabled --only HOPPER.nak',
  );
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(
      /FAIL {2}hopper.nak-when-disabled {3}A disabled hopper.*\n.*\n +expected {2}NAK {2}\[01 00 03 05 F7]\n +received {2}event counter/,
    ),
  ]);
  const [, rerun] = /rerun +node .*cctalk-hil\.js'? (.*)/.exec(stdout);
  expect([(await run(rerun)).code, list('reports').length]).toEqual([1, 2]);
});

test('selftest catches every fault, and every check has one', async () => {
  expect(await workspace().run('selftest')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/(\d+) of \1 faults caught; (\d+) of \2 checks/),
  });
});

test('list says why a check would not apply', async () => {
  const { run } = workspace();
  const all = JSON.parse((await run('list --json')).stdout);
  const own = JSON.parse((await run('list --json --profile alberici-hopperone')).stdout);
  expect(all).toContainEqual(expect.objectContaining({ id: 'coin.watchdog-period', level: 'required' }));
  expect(own.filter(({ id }) => id.startsWith('coin.'))).toEqual([]);
  expect(own.find(({ id }) => id === 'hopper.key-stable')).toMatchObject({
    applies: false,
    reason: expect.stringContaining('header 160'),
  });
});

test('every command has --help with an example', async () => {
  const { run } = workspace();
  const commands = [...(await run('--help')).stdout.split('Commands:')[1].matchAll(/^ {2}([a-z]+) /gm)]
    .map(([, name]) => name)
    .filter((name) => !['help', 'cctalk'].includes(name));
  expect(commands).toHaveLength(14);
  for (const name of commands)
    expect(await run([name, '--help'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`Example:\n  cctalk-hil ${name}`),
    });
});

test.each([
  ['run --profile generic-hopper', /give --port PORT or --bench FILE, or --simulate/],
  ['run --simulate --profile generic-hoper', /Did you mean "generic-hopper"/],
  ['run --simulate --profile generic-hopper --only hoper', /no check starts with "hoper"/],
  ['run --simulate --profile generic-hopper --only coin', /leave no check/],
  ['run --simulate --profile generic-hopper --fault coin-no-watchdog', /fits none/],
  ['run --simulate --profile generic-hopper --profile moneycontrols-sch2', /Two devices are at address 3/],
  ['run --simulate --profile generic-hopper --certify', /cannot be used with/],
  ['run --port x --profile generic-hopper --certify --skip link', /cannot be used with/],
  ['run --port x --profile generic-hopper --allow everything', /no hazard "everything"/],
  ['run --port x --profile generic-hopper --max-coins -1', /--max-coins/],
  ['run --port http://x --profile generic-hopper', /is not a port/],
  ['soak --simulate --profile generic-hopper --count 5 --header 164', /not a harmless read/],
  ['send --port x dispense-hopper-coins 1 2 3 1', /needs --allow payout/],
  ['send --port x --allow payout --max-coins 3 167 1 2 3 4', /past the cap of 3/],
  ['send --port x 25', /not known to be safe/],
])('`%s` exits 2 and writes nothing', async (line, message) => {
  const { run, list } = workspace();
  const { code, output } = await run(line);
  expect([code, output, list()]).toEqual([2, expect.stringMatching(message), []]);
  expect(output).not.toMatch(STACK);
});

test('--certify says first what the bench lacks, and exits 4 when the run is incomplete', async () => {
  const { run, write, record, cwd } = workspace();
  // A profile with few headers keeps this run short.
  write('small.json', {
    extends: 'generic-hopper',
    headers: [254, 246, 245, 244, 242, 241, 217, 216, 192, 172, 171, 168, 167, 166, 164, 163, 4, 1],
  });
  const { path } = serve(loadProfile(join(cwd, 'small.json')));
  const { code, stdout } = await run(`run --profile small.json --port ${path} --certify --out out`);
  expect(stdout).toMatch(
    /this bench lacks:[^]*--allow payout: .*hopper.dispense[^]*the powerCut line: [^]*Checking small/,
  );
  expect([code, record('small').status]).toEqual([4, 'incomplete']);
});

test('with no profile, the one that matches the device is picked; and send decodes a reply', async () => {
  const { run, record } = workspace();
  const { path } = serve('azkoyen-x6-l66');
  expect(await run(`run --port ${path} --only link.poll --out out`)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Using the profile azkoyen-x6-l66'),
  });
  expect(record('azkoyen-x6-l66').device.identity.manufacturer).toBe('AZK');
  expect(await run(['send', '--port', path, '--profile', 'azkoyen-x6-l66', 'Request manufacturer id'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('"AZK"  [01 03 02 00 41 5A 4B 14]'),
  });
});

test('a soak of two devices goes into the usual reports, and is never conformant', async () => {
  const { run, record } = workspace();
  expect(
    (
      await run(
        'soak --simulate --profile generic-hopper --profile azkoyen-x6 --count 2000 --power-every 10s --out out',
      )
    ).code,
  ).toBe(0);
  expect(record('azkoyen-x6')).toMatchObject({
    status: 'incomplete',
    soak: { exchanges: 1000, lost: 0, cycles: 2, unexpectedResets: 0 },
  });
});

test('decode finds nothing wrong in the trace of a conformant twin', async () => {
  const { run } = workspace();
  await run('run --simulate --profile generic-hopper --out out');
  const entries = (await run('decode out/generic-hopper/trace.jsonl --json')).stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(entries.filter(({ kind }) => kind === 'reply').length).toBeGreaterThan(1000);
  expect(entries.filter(({ kind }) => kind === 'reply').flatMap(({ findings }) => findings)).toEqual([]);
});

describe("a user's own suite", () => {
  const suite = (body, spec = '') =>
    `import { check } from 'cctalk-hil';\ncheck({ id: 'own.one', level: 'declared', source: 'Ours', rule: 'Holds.', ${spec} }, async ({ device }: any) => { ${body} });`;
  const runSuite = async (text) => {
    const here = workspace();
    here.write('own.suite.ts', text);
    return { ...(await here.run('run --simulate --profile generic-hopper --suite . --only own --out out')), ...here };
  };

  test.each([
    ['expect(await device.text(245)).toBe("Payout")', 'pass', 0],
    ['expect(await device.text(245)).toBe("Reel")', 'fail', 1],
    ['await device.ask(25)', 'skipped', 4],
    ['process.exit(0)', 'error', 3],
    [
      'setTimeout(() => { throw new Error("late"); }); await new Promise((resolve) => setTimeout(resolve, 200))',
      'error',
      3,
    ],
  ])('that does `%s` gives %s', async (body, verdict, exit) => {
    const { code, record, output } = await runSuite(suite(body));
    expect([checkIn(record('generic-hopper'), 'own.one').verdict, code]).toEqual([verdict, exit]);
    expect(output).not.toMatch(STACK);
  });

  test('that throws is an error that gives the file and the line', async () => {
    const { record } = await runSuite(suite('\n\nconst bytes: any = undefined;\nawait device.ask(bytes.header);'));
    expect(checkIn(record('generic-hopper'), 'own.one').reason).toMatch(/reading 'header'\) \(at own\.suite\.ts:5\)$/);
  });

  test.each([
    [`${suite('')}\n\nJSON.parse('{');`, /could not be loaded.*\(at own\.suite\.ts:4\)/],
    [suite('', "hazard: 'payot'"), /own.suite.ts: own.one: hazard.*Did you mean "payout"/],
    [suite('').replace('own.one', 'link.poll'), /is taken/],
    [`${suite('')} test('bare', () => {});`, /Use check\(\)/],
    ['const = 1;', /own.suite.ts: it could not be loaded/],
  ])('with a mistake is refused before anything is sent (%#)', async (text, message) => {
    const { code, output, list } = await runSuite(text);
    expect([code, output, list('out')]).toEqual([2, expect.stringMatching(message), []]);
    expect(output).not.toMatch(STACK);
  });
});

test('the suites run under plain Jest, set up by environment variables', async () => {
  const { launch, cwd, record } = workspace();
  const env = {
    CCTALK_PROFILE: 'generic-coin-acceptor',
    CCTALK_FAULT: 'coin-no-watchdog',
    CCTALK_OUT: join(cwd, 'out'),
  };
  const { code, output } = await launch(process.execPath, [require.resolve('jest/bin/jest'), 'suites/coin/watchdog'], {
    cwd: ROOT,
    env,
  }).done;
  expect([code, output]).toEqual([1, expect.stringMatching(/Tests: +1 failed, \d+ skipped, \d+ passed/)]);
  expect(checkIn(record('generic-coin-acceptor'), 'link.poll').verdict).toBe('skipped');
});
