import { once } from 'node:events';
import { BenchLost, Interrupted } from '../../src/errors';
import { Scope } from '../../src/link/scope';
import { worthOf } from '../../src/bench/worth';
import { ACCEPTOR, Lab, until } from './fixture';

const BENCH = { lines: { powerCut: { operator: true }, coin2: { operator: true } } };
const OFF = "Switch the device's supply off. Then press Enter.";
const ON = "Switch the device's supply on. Then press Enter.";
const REMINDER = "To leave the bench at rest: Switch the device's supply on.";

async function open(bench: object = BENCH) {
  const lab = new Lab();
  return { lab, ...(await lab.open(bench, ACCEPTOR)) };
}

test('a switch has a prompt each way, and a feeder only one', async () => {
  const { lab, move, close } = await open();
  await move('powerCut', false);
  await Promise.all([move('powerCut', true), lab.answer(1)]);
  await Promise.all([move('powerCut', false), lab.answer(2)]);
  await Promise.all([move('coin2', true), lab.answer(3)]);
  await move('coin2', false);
  await close();
  expect(lab.prompts).toEqual([OFF, ON, 'Insert one coin of position 2. Then press Enter.']);
  expect(lab.input.isPaused()).toBe(true);
});

test("a device's own line is prompted with its address", async () => {
  const { lab, move } = await open({ devices: { 2: BENCH } });
  await Promise.all([move('powerCut', true), lab.answer(1)]);
  expect(lab.prompts).toEqual([`Device 2: ${OFF}`]);
});

test('the span runs from the prompt to its own Enter, whatever was typed ahead', async () => {
  const { lab, move } = await open();
  for (const [prompt, active] of [true, false].entries()) {
    lab.input.write('\n\r\n\n');
    const moved = move('powerCut', active);
    await until(() => lab.prompts.length > prompt);
    const seenAt = lab.clock.now();
    await lab.clock.alarm(60).rung;
    lab.input.write('\n\n');
    const { lo, hi } = await moved;
    expect(lo).toBeLessThanOrEqual(seenAt);
    expect(hi).toBeGreaterThanOrEqual(seenAt + 60);
  }
});

test('one Enter answers one prompt', async () => {
  const { lab, move, rig } = await open();
  const done: string[] = [];
  const both = Promise.all([
    rig.operator!.instruct('Hold a coin ready.').then(() => done.push('instruction')),
    move('powerCut', true).then(() => done.push('move')),
  ]);
  await lab.answer(1, '\n');
  await until(() => lab.prompts.length === 2);
  expect(done).toEqual(['instruction']);
  await Promise.all([both, lab.answer(2)]);
  expect(lab.prompts).toEqual(['Hold a coin ready. Then press Enter.', OFF]);
});

test.each([
  [' Yes', true],
  ['n', false],
])('the lamp question is put again until it gets an answer such as "%s"', async (text, expected) => {
  const { lab, rig } = await open({ operator: true });
  const [seen] = await Promise.all([
    rig.operator!.seesReadyLamp(),
    lab.answer(1),
    lab.answer(2, 'maybe'),
    lab.answer(3, text),
  ]);
  expect(seen).toBe(expected);
});

test('a release withdraws a prompt that was never answered', async () => {
  const { lab, move } = await open();
  const fed = move('coin2', true);
  await until(() => lab.prompts.length === 1);
  await Promise.all([expect(fed).rejects.toThrow(/withdrawn/), move('coin2', false)]);
  expect(lab.shown).toContain('not needed after all');
});

test.each(['end', 'destroy'] as const)('input that meets its %s at a prompt is a bench error', async (how) => {
  const { lab, move, close } = await open();
  const moved = move('powerCut', true);
  await until(() => lab.prompts.length === 1);
  lab.input[how]();
  await expect(moved).rejects.toBeInstanceOf(BenchLost);
  await expect(move('powerCut', false)).rejects.toThrow(/input has ended/);
  await close();
  expect(lab.prompts.at(-1)).toBe(REMINDER);
});

test('input that ended before the first prompt is a bench error', async () => {
  const { lab, rig } = await open();
  await once(lab.input.end().resume(), 'close');
  await expect(rig.operator!.seesReadyLamp()).rejects.toThrow(/input has ended/);
});

test('after an abort nothing waits, and the operator is told once what to put at rest', async () => {
  const { lab, move, close } = await open();
  const moved = move('powerCut', true);
  await until(() => lab.prompts.length === 1);
  lab.controller.abort(new Interrupted('SIGINT'));
  await expect(moved).rejects.toBeInstanceOf(Interrupted);
  await move('powerCut', false);
  await expect(move('coin2', true)).rejects.toBeInstanceOf(Interrupted);
  await close();
  expect(lab.prompts).toEqual([`${OFF} (not needed after all)`, REMINDER]);
  expect(lab.clock.pending.size).toBe(0);
});

test('an abort ends the wait for a release without failing it', async () => {
  const { lab, move } = await open();
  await Promise.all([move('powerCut', true), lab.answer(1)]);
  const released = move('powerCut', false);
  await until(() => lab.prompts.length === 2);
  lab.controller.abort(new Interrupted('SIGINT'));
  await released;
  expect(lab.prompts.at(-1)).toBe(REMINDER);
});

test('the terminal stays out of raw mode, in which Ctrl-C would raise no SIGINT', async () => {
  const { lab, move } = await open();
  const setRawMode = jest.fn();
  Object.assign(lab.input, { isTTY: true, setRawMode });
  await Promise.all([move('powerCut', true), lab.answer(1)]);
  expect(setRawMode).not.toHaveBeenCalled();
});

async function attending() {
  const opened = await open({ lines: { ...BENCH.lines, coinReturn: { operator: true } } });
  const { operator } = opened.rig;
  const scope = new Scope(opened.lab.clock);
  operator.brief({ place: () => 'Check 3 of 9: coin.x', worth: new Map([['coin2', worthOf('EU050A')]]) });
  operator.attend({ id: 'coin.x' }, scope);
  return { ...opened, operator, scope };
}
const SKIPPED = { verdict: 'skipped', reason: '' };

test('a prompt names its check and its coin, takes no stray word for Enter, and is confirmed', async () => {
  const { lab, move, operator } = await attending();
  operator.saw('Nobody has done anything yet.');
  await Promise.all([move('coin2', true), lab.answer(1, 'coin 2'), lab.answer(2)]);
  operator.saw('A credit\x1b[2J.');
  expect(lab.shown).toMatch(
    /^\nCheck 3 of 9: coin.x \(s skips.*\n>>> Insert one coin of position 2, worth 0.50 EUR \(EU050A\)\..*>>> Insert.*A credit\\x1b/s,
  );
  expect(await operator.wantsRedo({ verdict: 'pass', reason: '' })).toBe(false);
});

test('the lever, pulsed, is one prompt', async () => {
  const { lab, rig, move } = await attending();
  await Promise.all([rig.lines.get('coinReturn').move(true, true), lab.answer(1)]);
  await move('coinReturn', false);
  expect(lab.prompts).toEqual([expect.stringContaining('once, and let it go')]);
});

test.each([
  ['s', false, false],
  [' R ', true, false],
  ['q', false, true],
])(
  'the key "%s" ends the check, but only after the bench is at rest does the run go on or stop',
  async (key, redo, stops) => {
    const { lab, move, operator, scope } = await attending();
    await Promise.all([expect(move('powerCut', true)).rejects.toThrow(/The operator/), lab.answer(1, key)]);
    expect(scope.closedBy).toMatchObject({ verdict: 'skipped' });
    await Promise.all([move('powerCut', false), lab.answer(2)]);
    expect([lab.prompts.at(-1), lab.controller.signal.aborted]).toEqual([ON, false]);
    expect([await operator.wantsRedo(SKIPPED), lab.controller.signal.aborted]).toEqual([redo, stops]);
  },
);

test('a key works between two prompts too', async () => {
  const { lab, move, operator, scope } = await attending();
  await Promise.all([move('coin2', true), lab.answer(1)]);
  lab.input.write('r\n');
  await until(() => scope.closedBy);
  expect(await operator.wantsRedo(SKIPPED)).toBe(true);
});

test.each([
  ['', false],
  ['r', true],
])('a failure that a hand had a part in is put to the person, who types "%s"', async (key, redo) => {
  const { lab, move, operator } = await attending();
  await Promise.all([move('coin2', true), lab.answer(1)]);
  const [wanted] = await Promise.all([
    operator.wantsRedo({ verdict: 'fail', reason: 'No credit.' }),
    lab.answer(2, key),
  ]);
  expect([wanted, lab.shown]).toEqual([redo, expect.stringContaining('Verdict: fail. No credit.')]);
});

test('a line that is kept is left as it is, with no reminder', async () => {
  const { lab, rig, move, close } = await open();
  await Promise.all([move('powerCut', true), lab.answer(1)]);
  rig.lines.get('powerCut').keep();
  await close();
  expect(lab.prompts).toEqual([OFF]);
});

test.each([
  ['GB200A', undefined, 'worth 2.00 GBP (GB200A)'],
  ['JP500B', undefined, 'worth 500 JPY (JP500B)'],
  ['CO1K0A', undefined, 'worth 1,000 units of country CO (CO1K0A)'],
  ['TK477A', undefined, 'the token TK477A'],
  ['EU0020A', undefined, 'worth 20 EUR (EU0020A)'],
  ['JP0005A', { factor: 1000, places: 0 }, 'worth 5,000 JPY (JP0005A)'],
  ['......', undefined, undefined],
])('the id %s is put in words', (id, scaling, words) => expect(worthOf(id, scaling)).toBe(words));
