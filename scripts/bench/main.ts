// Measures the figures of docs/performance.md. `npm run bench -- wire` runs one part.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { round } from '../../src/text';
import { PROGRAM, SCRATCH, show, timeNode } from './tools';
import { busyShare, roundTrip } from './wire';

const TWINS = ['generic-coin-acceptor', 'generic-bill-validator', 'generic-hopper'];
const seconds = (ms: number): string => `${round(ms / 1000, ms < 10_000 ? 2 : 1)} s`;
const simulated = (command: string, profile: string, ...more: string[]): string[] => [
  PROGRAM,
  command,
  '--simulate',
  '--profile',
  profile,
  '--out',
  join(SCRATCH, 'out'),
  ...more,
];

async function fullRuns(): Promise<void> {
  for (const twin of TWINS) {
    const { stdout } = await promisify(execFile)(process.execPath, [join(__dirname, 'real-time-run.js'), twin]);
    const { wallMs, floorMs, status } = JSON.parse(stdout) as { wallMs: number; floorMs: number; status: string };
    show(
      `Real-time run, ${twin} (${status})`,
      `${seconds(wallMs)}, ${round(wallMs / floorMs, 3)} ×`,
      `floor ${seconds(floorMs)}`,
      'at most 1.15 ×',
      wallMs <= 1.15 * floorMs,
    );
    const { ms, megabytes } = timeNode(simulated('run', twin), 3);
    show(
      `Simulated run, ${twin}`,
      `${seconds(ms)}, ${Math.round(wallMs / ms)} × faster, ${Math.round(megabytes)} MB`,
      `real time ${seconds(wallMs)}`,
      '30 ×, under 300 MB',
      wallMs >= 30 * ms && megabytes < 300,
    );
  }
}

function startUp(): void {
  const [node, help] = [timeNode(['-e', '0'], 15), timeNode([PROGRAM, '--help'], 15)];
  show(
    '`--help`',
    `${Math.round(help.ms)} ms, ${round(help.ms / node.ms)} ×`,
    `\`node -e 0\` ${Math.round(node.ms)} ms`,
    'at most 3 ×',
    help.ms <= 3 * node.ms,
  );
  const [one, all] = [timeNode(simulated('run', 'generic-coin-acceptor'), 3), timeNode([PROGRAM, 'selftest'], 3)];
  show(
    '`selftest`',
    `${seconds(all.ms)}, ${round(all.ms / one.ms)} ×`,
    `one simulated run ${seconds(one.ms)}`,
    'at most 40 ×',
    all.ms <= 40 * one.ms,
  );
}

function soakMemory(): void {
  const peak = (count: number): number =>
    timeNode(simulated('soak', 'generic-coin-acceptor', '--count', String(count)), 1).megabytes;
  const [short, long] = [peak(100_000), peak(1_000_000)];
  show(
    'Peak memory of a soak of 1,000,000',
    `${Math.round(long)} MB`,
    `of 100,000: ${Math.round(short)} MB`,
    'within 10 %',
    long <= 1.1 * short,
  );
}

const PARTS: Readonly<Record<string, () => unknown>> = {
  wire: () => roundTrip().then(busyShare),
  'start-up': startUp,
  memory: soakMemory,
  runs: fullRuns,
};

async function main(wanted: readonly string[]): Promise<void> {
  console.log('| Figure | Ours | Beside | Target | |\n| --- | --- | --- | --- | --- |');
  for (const [name, measure] of Object.entries(PARTS))
    if (wanted.length === 0 || wanted.includes(name)) await measure();
}

void main(process.argv.slice(2));
