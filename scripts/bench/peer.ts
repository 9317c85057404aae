// The far end of a benchmark, in a process of its own: an instant responder, or a twin whose lines follow messages.
import type { LineName } from '../../src/bench/lines';
import { loadProfile } from '../../src/profile/load';
import { OVERHEAD } from '../../src/protocol/frame';
import { openPty } from '../../src/simulator/pty';
import { serveTwins } from '../../src/simulator/serve';

export interface Order {
  readonly line?: LineName;
  readonly active?: boolean;
}

export interface Report {
  readonly path?: string;
  readonly lines?: readonly LineName[];
  readonly lamp?: boolean;
  readonly coin?: true;
}

const ACK = [1, 0, 2, 0, 253];
const report = (message: Report): void => void process.send?.(message);
const [profile] = process.argv.slice(2);

if (profile === undefined) {
  const pty = openPty();
  let pending = 0;
  pty.onData(({ length }) => {
    for (pending += length; pending >= OVERHEAD; pending -= OVERHEAD) pty.write(ACK);
  });
  report({ path: pty.path });
} else {
  const {
    path,
    twins: [twin],
  } = serveTwins([loadProfile(profile)]);
  twin?.onCoinExit(() => report({ coin: true }));
  process.on('message', ({ line, active = false }: Order) => {
    if (line) twin?.setLine(line, active);
    report({ lamp: twin?.showsReadyLamp });
  });
  report({ path, lines: twin?.lines });
}
process.on('disconnect', () => process.exit());
