import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { loadCipher, loadPin } from '../../src/cipher/load';
import { InputError, STOP_SIGNALS, messageOf } from '../../src/errors';
import { atPath, toJson, writeAtomically } from '../../src/files';
import { commandLine } from '../../src/invocation';
import { markAsTwin } from '../../src/link/twin-mark';
import { Exit, exitCodeOfSignal } from '../../src/record/verdicts';
import { type ServedTwins, listenTwins, serveTwins } from '../../src/simulator/serve';
import { narrate } from '../../src/simulator/served/narrator';
import { benchFileOf, serveLines } from '../../src/simulator/served/remote';
import { obeyTyped } from '../../src/simulator/served/typed';
import { profilesOf, wholeNumber, words } from '../wiring/arguments';
import { Keyboard } from '../wiring/keyboard';
import { say } from '../wiring/print';

interface SimulateOptions {
  readonly profile?: string[];
  readonly address?: string[];
  readonly fault?: string[];
  readonly cipher?: string;
  readonly link?: string;
  readonly listen?: string;
  readonly writeBench?: string;
}

/** A lab's own bench file is never replaced. One that was written here is out of date as soon as its twins have gone. */
function refuseToReplace(path: string): void {
  const text = atPath(path, () => (statSync(path, { throwIfNoEntry: false }) ? readFileSync(path, 'utf8') : ''));
  if (text.trim() && !/"twin":\s*\{\s*"port"/.test(text))
    throw new InputError(`${path}: this file exists, and is not a bench of served twins. Choose another name.`);
}

function serve(options: SimulateOptions): ServedTwins | Promise<ServedTwins> {
  const profiles = profilesOf(options);
  if (profiles.length === 0) throw new InputError('Say which twin to serve: give --profile, such as generic-hopper.');
  const { link, listen } = options;
  const settings = {
    faults: words(options.fault),
    cipher: options.cipher === undefined ? undefined : loadCipher(options.cipher),
    pin: loadPin(process.env),
  };
  if (listen === undefined && process.platform !== 'win32') return serveTwins(profiles, { ...settings, link });
  if (link !== undefined)
    throw new InputError('Windows has no pseudo-terminal to link to. Give --listen PORT instead.');
  return listenTwins(profiles, wholeNumber('--listen', listen ?? '0', 0, 65_535), settings);
}

/** The run that tries these twins in full. */
function runOf({ profile = [], address = [], cipher, writeBench }: SimulateOptions, port: string): string {
  return commandLine(
    'run',
    ...profile.flatMap((one) => ['--profile', one]),
    ...address.flatMap((one) => ['--address', one]),
    ...(writeBench === undefined ? ['--port', port, '--bench', 'manual'] : ['--bench', writeBench]),
    ...['--cipher', cipher ?? 'stand-in', '--allow', 'payout', 'memory', '--max-coins', '400'],
  );
}

export async function simulate(options: SimulateOptions): Promise<number> {
  const { link, writeBench } = options;
  if (writeBench !== undefined) refuseToReplace(writeBench);
  let stop: (code: number) => void;
  const stopped = new Promise<number>((done) => (stop = done));
  for (const signal of STOP_SIGNALS) process.on(signal, () => stop(exitCodeOfSignal(signal)));

  const served = await serve(options);
  const { live, path } = served;
  const keyboard = new Keyboard((typed) => {
    try {
      if (/^\s*(quit|exit|q)\s*$/i.test(typed)) stop(Exit.Ok);
      else for (const line of obeyTyped(live, typed)) keyboard.say(line);
    } catch (error) {
      keyboard.say(messageOf(error));
    }
  });
  const closers = [() => served.close(), () => keyboard.close()];
  try {
    closers.push(await markAsTwin(path));
    if (writeBench !== undefined) {
      const lines = await serveLines(live);
      closers.push(() => lines.close());
      const bench = benchFileOf(live, link === undefined ? path : resolve(link), lines.url);
      atPath(writeBench, () => writeAtomically(writeBench, toJson(bench)));
    }
    for (const twin of live.twins) narrate(twin, (text) => keyboard.say(`${live.homeOf(twin)}: ${text}`));
    const twins = live.profiles.map(({ id, address }) => `${id} at address ${address}`).join(', ');
    const banner = [
      `Serving ${twins} on ${path}${link ? ` (${link})` : ''}`,
      `To check it, from another terminal: ${runOf(options, link ?? path)}`,
      'Type "help" for what you can do to it. Stop with Ctrl-C.',
    ];
    say(...banner);
    await keyboard.open();
    return await stopped;
  } finally {
    for (const close of closers.reverse()) close();
  }
}
