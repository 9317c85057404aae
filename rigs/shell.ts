import { spawn } from 'node:child_process';
import type { Clock } from '../src/link/clock';
import { duration, printable } from '../src/text';

/** The end of what a command prints is the part that says why it failed. */
const KEPT_CHARACTERS = 600;
/** A background process can hold the pipe open long after its shell has gone. */
const LAST_OUTPUT_MS = 500;

export interface ShellJob {
  /** Says how the command failed, in words that follow its name, or nothing if it succeeded. */
  readonly failure: Promise<string | undefined>;
  /** Ends the command and all that it started. */
  kill(why: string): void;
}

const withoutSecrets = (env: NodeJS.ProcessEnv): NodeJS.ProcessEnv =>
  Object.fromEntries(Object.entries(env).filter(([name]) => !name.startsWith('CCTALK_PIN')));

/** Runs a command in a process group of its own, where a Ctrl-C at the terminal does not reach it. */
export function startShell(command: string, timeoutMs: number, clock: Clock): ShellJob {
  const child = spawn('sh', ['-c', command], {
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
    env: withoutSecrets(process.env),
  });
  let stderr = '';
  let killedFor: string | undefined;
  let running = true;
  child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr = (stderr + text).slice(-KEPT_CHARACTERS)));

  const kill = (why: string): void => {
    if (!running || child.pid === undefined) return;
    killedFor ??= why;
    try {
      process.kill(-child.pid, 'SIGKILL');
    } catch {
      // It has just ended, or runs as another user. Either way it is no longer waited for.
      child.unref();
      child.emit('exit', child.exitCode, 'SIGKILL');
    }
  };
  const cancelTimeout = clock.after(timeoutMs, () =>
    kill(`did not end within its "timeoutMs" of ${duration(timeoutMs)}`),
  );

  const ended = new Promise<string | undefined>((resolve) => {
    child.on('error', (error) => resolve(`could not be started (${error.message})`));
    child.on('exit', (code, signal) =>
      resolve(code === 0 ? undefined : (killedFor ?? (signal ? `was ended by ${signal}` : `gave exit code ${code}`))),
    );
  });

  const failure = ended.then(async (how) => {
    running = false;
    cancelTimeout();
    if (how !== undefined && !child.stderr.closed) {
      const alarm = clock.alarm(LAST_OUTPUT_MS);
      child.stderr.once('close', () => alarm.ring());
      await alarm.rung;
    }
    child.stderr.destroy();
    const said = printable(stderr.trim().replace(/\s*\n\s*/g, ' / '));
    return how && said ? `${how}, saying: ${said}` : how;
  });

  return { failure, kill };
}
