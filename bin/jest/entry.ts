// The one test file of the program's Jest run. Loading every suite from here shares one sandbox among them.
import { getHost } from '../../src/runner/host';

const host = getHost();

// Jest would let a suite end the process, and with it the clean-up.
process.exit = (): never => {
  throw new Error('A check must not call process.exit().');
};

for (const file of host?.files ?? []) {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- The host names the files.
    require(file);
  } catch (error) {
    host?.onUnloadable?.(file, error);
  }
}
