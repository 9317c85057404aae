/** Ends the run that the global set-up began, and gives Jest the exit code of `cctalk-hil run`. */
export default async function globalTeardown(): Promise<void> {
  const finish = Reflect.get(globalThis, Symbol.for('cctalk-hil.finish')) as () => Promise<number>;
  const code = await finish();
  // Jest sets its own code in an exit listener, which is added after this one.
  process.once('beforeExit', () => process.once('exit', () => (process.exitCode = code)));
}
