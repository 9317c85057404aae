import { once } from 'node:events';
import { BenchLost, Interrupted } from '../../src/errors';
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
  expect(lab.shown).toContain('no longer needed');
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
  expect(lab.prompts).toEqual([`${OFF} (no longer needed)`, REMINDER]);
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
