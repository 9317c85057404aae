import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { BenchLost, Interrupted } from '../../src/errors';
import { ACCEPTOR, Lab, afterTest, scratchFile, until } from './fixture';

function logFile() {
  const path = scratchFile('log');
  return {
    path,
    note: (word: string) => `echo ${word} >> '${path}'`,
    read: () => (existsSync(path) ? readFileSync(path, 'utf8').trim().split('\n') : []),
  };
}

/** A process that has been killed may linger as a zombie. */
function isRunning(pid: string): boolean {
  try {
    process.kill(Number(pid), 0);
    return process.platform !== 'linux' || !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z');
  } catch {
    return false;
  }
}

const powerCut = (line: object) => ({ lines: { powerCut: { release: 'true', ...line } } });

test('opening releases each line and pulses no feeder; closing releases what is active', async () => {
  const { note, read } = logFile();
  const lab = new Lab();
  const lines = {
    powerCut: { assert: note('off'), release: note('on') },
    optoBlock: { assert: note('block'), release: note('clear') },
    coin1: { assert: note('coin') },
  };
  const { move, close } = await lab.open({ lines }, ACCEPTOR);
  expect(read()).toEqual(['on', 'clear']);
  await move('coin1', true);
  await move('coin1', false);
  await move('powerCut', true);
  await close();
  expect(read().slice(2)).toEqual(['coin', 'off', 'on']);
  expect(lab.clock.pending.size).toBe(0);
  await expect(move('powerCut', true)).rejects.toThrow(/closed/);
});

test('the span covers the command and its settling', async () => {
  const lab = new Lab();
  const { move } = await lab.open(powerCut({ assert: 'sleep 0.05', settleMs: 40 }));
  const { lo, hi } = await move('powerCut', true);
  expect(hi - lo).toBeGreaterThanOrEqual(90);
  expect(lab.clock.now()).toBeGreaterThanOrEqual(hi);
});

test('a failure names the line, the command, the exit code and the end of stderr, made printable', async () => {
  const assert = String.raw`yes | head -c 300000 >&2; printf '\033[31mno relay' >&2; exit 7`;
  const { move } = await new Lab().open(powerCut({ assert }));
  const error = (await move('powerCut', true).catch((error: unknown) => error)) as Error;
  expect(error).toBeInstanceOf(BenchLost);
  expect(error.message).toContain(`powerCut: its assert command "${assert}" gave exit code 7`);
  expect(error.message).toContain(String.raw`\x1b[31mno relay.`);
  expect(error.message.length).toBeLessThan(2000);
});

test('a failed assert is still released on closing', async () => {
  const { note, read } = logFile();
  const { move, close } = await new Lab().open(powerCut({ assert: 'false', release: note('on') }));
  await expect(move('powerCut', true)).rejects.toThrow(/exit code 1/);
  await close();
  expect(read()).toEqual(['on', 'on']);
});

test('a release that fails on opening does not keep the other lines active', async () => {
  const { note, read } = logFile();
  const lines = { powerCut: { assert: 'true', release: 'exit 3' }, starve: { assert: 'true', release: note('fed') } };
  await expect(new Lab().open({ lines })).rejects.toThrow(/powerCut: its release command.*exit code 3/);
  expect(read()).toEqual(['fed']);
});

test('a release that fails on closing is reported and not thrown', async () => {
  const { path } = logFile();
  const lab = new Lab();
  const { move, close } = await lab.open(powerCut({ assert: `touch '${path}'`, release: `test ! -e '${path}'` }));
  await move('powerCut', true);
  await close();
  expect(lab.shown).toMatch(/may still be active\. powerCut: its release command/);
});

test('a command that overruns is given up', async () => {
  const lab = new Lab();
  const { move } = await lab.open({ lines: { coin1: { assert: 'sleep 600', timeoutMs: 100 } } }, ACCEPTOR);
  await expect(move('coin1', true)).rejects.toThrow('did not end within its "timeoutMs" of 0.1 s');
});

test('a release waits for the assert before it', async () => {
  const { path, note, read } = logFile();
  const assert = `${note('begun')}; until test -e '${path}.go'; do sleep 0.01; done; ${note('off')}`;
  const { move } = await new Lab().open(powerCut({ assert, release: note('on') }));
  const moves = Promise.all([move('powerCut', true), move('powerCut', false)]);
  await until(() => read().includes('begun'));
  writeFileSync(`${path}.go`, '');
  await moves;
  expect(read()).toEqual(['on', 'begun', 'off', 'on']);
});

test('after an abort, an assert that hangs is ended with its children, and then the release runs', async () => {
  const { note, read } = logFile();
  const lab = new Lab();
  const { move } = await lab.open(powerCut({ assert: `sleep 600 & ${note('$!')}; wait`, release: note('on') }));
  const asserted = move('powerCut', true).catch((error: Error) => error.message);
  await until(() => read().length === 2);
  const child = read()[1]!;
  expect(isRunning(child)).toBe(true);
  lab.controller.abort(new Interrupted('SIGINT'));
  await move('powerCut', false);
  expect(await asserted).toMatch(/stopped because the run had ended/);
  expect(read()).toEqual(['on', child, 'on']);
  await until(() => !isRunning(child));
});

test('a command leads its own process group, and does not get the PIN', async () => {
  const { note, read } = logFile();
  Object.assign(process.env, { CCTALK_PIN: '1,2,3,4', CCTALK_PIN_FILE: 'pin.txt', LAB_PLACE: 'bench7' });
  afterTest(() => ['CCTALK_PIN', 'CCTALK_PIN_FILE', 'LAB_PLACE'].forEach((name) => delete process.env[name]));
  const assert = `kill -0 -$$ && ${note('leader')}; ${note('$LAB_PLACE$CCTALK_PIN$CCTALK_PIN_FILE')}`;
  await (await new Lab().open(powerCut({ assert }))).move('powerCut', true);
  expect(read()).toEqual(['leader', 'bench7']);
});

test('a command is done when its shell is, though it leaves a process behind', async () => {
  const { note, read } = logFile();
  const { move } = await new Lab().open(powerCut({ assert: `sleep 600 & ${note('$!')}` }));
  await move('powerCut', true);
  const child = read()[0]!;
  afterTest(() => process.kill(Number(child)));
  expect(isRunning(child)).toBe(true);
});
