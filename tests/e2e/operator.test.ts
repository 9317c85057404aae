import { join } from 'node:path';
import { spawn } from '@lydell/node-pty';
import { ROOT, afterTest, checkIn, serve, workspace } from '../support/program';

test('a person at a terminal is asked for a coin, and the acceptor is kept open meanwhile', async () => {
  const { cwd, record } = workspace();
  const { path, twin } = serve('azkoyen-x6');
  const args = `run --profile azkoyen-x6 --bench manual --port ${path} --only coin.counter-step --out out`.split(' ');
  const terminal = spawn(process.execPath, [join(ROOT, 'dist/bin/cctalk-hil.js'), ...args], {
    cwd,
    env: { ...process.env, CCTALK_STATE_DIR: cwd },
  });
  afterTest(() => terminal.kill());
  let screen = '';
  terminal.onData((text) => {
    screen += text;
    if (!/Enter/.test(screen)) return;
    screen = '';
    // Longer than the watchdog would wait for a poll.
    setTimeout(() => {
      for (const active of [true, false]) twin.setLine('coin1', active);
      terminal.write('\r');
    }, 1500);
  });

  const { exitCode } = await new Promise((resolve) => terminal.onExit(resolve));

  expect([exitCode, checkIn(record('azkoyen-x6'), 'coin.counter-step').verdict]).toEqual([0, 'pass']);
});
