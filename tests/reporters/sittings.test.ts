import { join } from 'node:path';
import { Resumption } from '../../bin/wiring/resume';
import { loadProfile } from '../../src/profile/load';
import { addSitting, settledIn } from '../../src/record/sittings';
import { exitCodeOf } from '../../src/record/verdicts';
import { checkIn, workspace } from '../support/program';
import { badInput, edit, newKeys, runTwin, snapshot, store, withChecks } from './fixture';

const COIN = 'generic-coin-acceptor';
const FOLDER = `out/${COIN}`;

/** Options under which the program gets SIGKILL the moment that it has printed a text. */
function killedAt(here, text) {
  here.write(
    'kill.cjs',
    `const write = process.stdout.write.bind(process.stdout);
    process.stdout.write = (chunk, ...rest) =>
      String(chunk).includes(${JSON.stringify(text)}) ? process.kill(process.pid, 'SIGKILL') : write(chunk, ...rest);`,
  );
  return { env: { NODE_OPTIONS: '--require ./kill.cjs' } };
}

test('three sittings, one of them killed, make a conformant record that verifies', async () => {
  const [here, keys] = [workspace(), newKeys()];
  await here.run(`run --simulate --profile ${COIN} --only link --out out`);
  const killed = await here.run(`run --simulate --resume ${FOLDER}`, killedAt(here, 'PASS  core.dates'));
  expect(killed.code).toBeNull();
  expect(await here.run(`verify ${FOLDER}`)).toMatchObject({ code: 1, output: expect.stringContaining('UNFINISHED') });

  const last = await here.run(['run', '--simulate', '--resume', FOLDER, '--sign', keys.sign]);
  expect([last.code, last.stdout.includes('PASS  link.poll')]).toEqual([0, false]);
  const record = here.record(COIN);
  expect(record.status).toBe('conformant');
  expect(record.sittings.map(({ aborted }) => /killed/.test(aborted))).toEqual([false, true, false]);
  expect(['link.poll', 'coin.watchdog-trips'].map((id) => checkIn(record, id).sitting)).toEqual([1, 3]);
  expect(record.notes.join().match(/Of the commands|Modify inhibit status may/g)).toHaveLength(2);
  expect((await here.run(['verify', FOLDER, '--key', keys.trust])).code).toBe(0);
});

test('a failure outlives a kill, and no retry takes it away', async () => {
  const here = workspace();
  const first = `run --simulate --profile ${COIN} --only link.bad-checksum --fault link-ignores-checksum --out out`;
  await here.run(first, killedAt(here, 'FAIL'));
  expect((await here.run(`run --simulate --resume out --only link.bad-checksum`)).code).toBe(1);
  const record = here.record(COIN);
  expect(record.status).toBe('nonconformant');
  expect(checkIn(record, 'link.bad-checksum')).toMatchObject({
    verdict: 'fail',
    sitting: 1,
    otherSittings: [{ sitting: 2, verdict: 'pass' }],
  });
  expect(here.read(FOLDER, 'report.html')).toMatch(/Found in sitting 1\. In sitting 2: pass/);
});

test.each([COIN, 'generic-bill-validator', 'generic-hopper'])(
  'if only the ledger of %s is undecided, a further sitting moves money for it',
  async (id) => {
    const { record } = await runTwin(
      id,
      /^(link\.poll|hopper\.dispense|coin\.counter-step|bill\.inhibit-rejects|ledger\..*)$/,
    );
    const cut = record.checks.map((check) => (/^ledger/.test(check.id) ? { ...check, verdict: 'skipped' } : check));
    expect([record.status, settledIn(record).size]).toEqual(['conformant', cut.length]);
    expect([...settledIn({ ...record, checks: cut })]).toEqual(['link.poll']);
  },
);

test('report closes a killed run as it stood', async () => {
  const here = workspace();
  await here.run(`run --simulate --profile ${COIN} --out out`, killedAt(here, 'PASS  link.poll'));
  expect((await here.run(`compare ${FOLDER} ${FOLDER}`)).output).toMatch(/was cut off.*--resume/);
  expect((await here.run('report out')).code).toBe(0);
  expect(here.record(COIN)).toMatchObject({ status: 'incomplete', aborted: expect.stringContaining('killed') });
  expect((await here.run('verify out')).code).toBe(0);
});

test('a killed soak keeps what it found, for report to close', async () => {
  const here = workspace();
  const soak = `soak --simulate --profile ${COIN} --count 2000 --fault link-slow-replies --out out`;
  expect((await here.run(soak, killedAt(here, 'Soaking, 10 %'))).code).toBeNull();
  expect(() => new Resumption(join(here.cwd, FOLDER))).toThrow(badInput(/record of a soak/));
  expect((await here.run('report out')).code).toBe(0);
  const record = here.record(COIN);
  expect([checkIn(record, 'soak.reply-time').verdict, record.aborted]).toEqual([
    'warn',
    expect.stringMatching(/killed/),
  ]);
});

test('a device whose replies have changed is refused, and the folder is left alone', async () => {
  const here = workspace();
  await here.run(`run --simulate --profile ${COIN} --only link.poll --out out`);
  const before = snapshot(join(here.cwd, FOLDER));
  const { code, output } = await here.run('run --simulate --resume out --fault core-date-impossible');
  expect([code, output]).toEqual([2, expect.stringMatching(/another fingerprint.*header 196/s)]);
  expect(snapshot(join(here.cwd, FOLDER))).toEqual(before);
});

test('a real record lets in no other unit, firmware or profile, no twin, and no altered folder', async () => {
  const twin = await runTwin(COIN, /^link\.poll$/);
  const fingerprint = { mayBeLocked: false, replies: [] };
  const record = { ...twin.record, simulated: false, fingerprint };
  const folder = store({ ...twin, record });
  const resumption = new Resumption(folder);
  const having = (identity) => ({ ...record, device: { identity: { ...record.device.identity, ...identity } } });
  const profile = loadProfile(COIN);
  const refusals = {
    'another unit': () => resumption.admitDevice(having({ serialNumber: 9 })),
    'another firmware': () => resumption.admitDevice(having({ software: 'V9' })),
    'serves a twin': () => resumption.admitDevice({ ...record, simulated: true }),
    'a simulated sitting cannot add': () => resumption.complete({ simulate: true }),
    'made with the profile': () => resumption.admitProfiles([{ ...profile, id: 'mine' }]),
    'has been changed': () => resumption.admitProfiles([{ ...profile, timing: { replyMs: 900 } }]),
  };
  for (const [words, attempt] of Object.entries(refusals)) expect(attempt).toThrow(badInput(new RegExp(words)));
  expect(() => resumption.admitProfiles([{ ...profile, address: 9, baud: 19200 }])).not.toThrow();
  edit(folder, 'trace.jsonl', () => '');
  expect(() => new Resumption(folder)).toThrow(badInput(/trace\.jsonl was changed/));
});

test.each([
  ['fail', 'pass', 'fail', 1],
  ['pass', 'fail', 'fail', 2],
  ['warn', 'pass', 'warn', 1],
  ['pass', 'inconclusive', 'pass', 1],
  ['pass', 'skipped', 'pass', 1],
  ['inconclusive', 'pass', 'pass', 2],
  ['error', 'pass', 'pass', 2],
])('%s and then %s is %s, from sitting %i', async (first, second, verdict, sitting) => {
  const { record } = await runTwin(COIN, /^link\.poll$/);
  const both = addSitting(withChecks(record, { verdict: first }), withChecks(record, { verdict: second }), new Set());
  expect(both.checks).toMatchObject([{ verdict, sitting }]);
  expect(exitCodeOf([both])).toBe(verdict === 'fail' ? 1 : 0);
});
