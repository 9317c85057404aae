import { loadCipher, loadPin } from '../../src/cipher/load';
import { InputError } from '../../src/errors';
import { exitCodeOfSignal } from '../../src/record/verdicts';
import { serveTwins } from '../../src/simulator/serve';
import { printable } from '../../src/text';
import { profilesOf, words } from '../wiring/arguments';

export async function simulate(options: {
  profile?: string[];
  address?: string[];
  fault?: string[];
  cipher?: string;
  link?: string;
}): Promise<number> {
  const profiles = profilesOf(options);
  if (profiles.length === 0) throw new InputError('Say which twin to serve: give --profile, such as generic-hopper.');
  const cipher = options.cipher === undefined ? undefined : loadCipher(options.cipher);
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
  const stopped = new Promise<(typeof signals)[number]>((resolve) =>
    signals.forEach((signal) => process.on(signal, () => resolve(signal))),
  );

  const served = serveTwins(profiles, {
    faults: words(options.fault),
    cipher,
    pin: loadPin(process.env),
    link: options.link,
  });

  const twins = profiles.map(({ id, address }) => `${id} at address ${address}`).join(', ');
  process.stdout.write(
    `${printable(`Serving ${twins} on ${served.path}${options.link ? ` (${options.link})` : ''}`)}\nStop with Ctrl-C.\n`,
  );
  const signal = await stopped;
  served.close();
  return exitCodeOfSignal(signal);
}
