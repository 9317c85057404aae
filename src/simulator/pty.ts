import { spawnSync } from 'node:child_process';
import { closeSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { ReadStream } from 'node:tty';
import { BenchError, fieldOf, messageOf } from '../errors';

/** The far end of a pseudo-terminal, which a host opens by its path like any serial port. */
export interface Pty {
  readonly path: string;
  onData(listener: (bytes: Buffer) => void): void;
  /** Bytes that nobody reads are dropped once the terminal's buffer is full, as on a real line. */
  write(bytes: ArrayLike<number>): void;
  close(): void;
}

interface NativePty {
  open(columns: number, rows: number): { master: number; slave: number; pty: string };
}

/** The package's own `open` reads the host's end too, and would compete for its bytes; so its addon is called. */
function openNative(): ReturnType<NativePty['open']> {
  try {
    const requireFromPackage = createRequire(require.resolve('@lydell/node-pty'));
    const native = requireFromPackage(`@lydell/node-pty-${process.platform}-${process.arch}/pty.node`) as NativePty;
    return native.open(80, 24);
  } catch (error) {
    throw new BenchError(
      `No pseudo-terminal could be opened (${messageOf(error).split('\n')[0]}). This needs Linux or macOS, and npm's optional dependencies.`,
    );
  }
}

/** Opens a raw pseudo-terminal. Its host end is held open, so that hosts can come and go without a hang-up. */
export function openPty(): Pty {
  const { master, slave, pty: path } = openNative();
  // Node's own raw mode still turns LF into CR LF on output.
  const stty = spawnSync('stty', ['raw', '-echo'], { stdio: [slave, 'ignore', 'pipe'] });
  if (stty.status !== 0) {
    closeSync(master);
    closeSync(slave);
    throw new BenchError(
      `${path} could not be put in raw mode (${stty.error?.message ?? String(stty.stderr).trim()}). Check that stty is installed.`,
    );
  }
  const stream = new ReadStream(master);
  let isOpen = true;
  return {
    path,
    onData: (listener) => void stream.on('data', listener),
    write(bytes) {
      try {
        if (isOpen) writeSync(master, Uint8Array.from(bytes));
      } catch (error) {
        if (fieldOf(error, 'code') !== 'EAGAIN') throw error;
      }
    },
    close() {
      if (!isOpen) return;
      isOpen = false;
      stream.destroy();
      closeSync(slave);
    },
  };
}
