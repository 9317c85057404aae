import { existsSync, lstatSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { InputError, messageOf } from '../errors';
import type { Profile } from '../profile/schema';
import { patch } from './behaviour';
import { Pacer } from './pacer';
import { openPty } from './pty';
import { Simulation, type SimulationOptions } from './simulation';
import type { Twin } from './twin';

export interface ServedTwins {
  /** The terminal that a host opens. */
  readonly path: string;
  readonly twins: readonly Twin[];
  close(): void;
}

const pointsTo = (link: string, path: string): boolean =>
  lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink() === true && readlinkSync(link) === path;

/** A link is stale if its terminal has gone, or if that terminal's name has just been given to us. */
function makeLink(link: string, path: string): void {
  try {
    const found = lstatSync(link, { throwIfNoEntry: false });
    if (found?.isSymbolicLink() && (!existsSync(link) || pointsTo(link, path))) rmSync(link);
    else if (found)
      throw new Error(found.isSymbolicLink() ? `it leads to ${readlinkSync(link)}, which is in use` : 'it exists');
    symlinkSync(path, link);
  } catch (error) {
    throw new InputError(`The link ${link} could not be made (${messageOf(error)}). Give another path.`);
  }
}

/** Puts twins on a pseudo-terminal, in real time, for any ccTalk host. A terminal has no baud rate to get wrong. */
export function serveTwins(
  profiles: readonly Profile[],
  options: SimulationOptions & { link?: string } = {},
): ServedTwins {
  const pacer = new Pacer();
  const { transport, twins } = new Simulation(pacer.clock, profiles, options);
  const pty = openPty();
  const { link } = options;
  try {
    if (link !== undefined) makeLink(link, pty.path);
  } catch (error) {
    pty.close();
    throw error;
  }

  for (const twin of twins) {
    patch(twin, 'setLine', (setLine) => (name, active) => pacer.run(() => setLine(name, active)));
  }
  transport.listen({ data: (bytes) => pty.write(bytes), lost: () => undefined });
  pty.onData((bytes) =>
    pacer.run(() => {
      // The host is taken to have followed a switch of rate, or the reset that undoes it.
      void transport.setBaud?.(Math.max(...twins.map(({ port }) => port.uart.baud)));
      transport.write([...bytes]);
    }),
  );

  return {
    path: pty.path,
    twins,
    close() {
      pacer.stop();
      pty.close();
      if (link !== undefined && pointsTo(link, pty.path)) rmSync(link);
    },
  };
}
