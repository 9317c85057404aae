// The harness's own tests. The conformance suites have jest.config.ts, at the top level.
module.exports = {
  rootDir: '..',
  roots: ['<rootDir>/tests'],
  testRegex: '\\.test\\.ts$',
  transform: {
    '\\.tsx?$': [
      '@swc/jest',
      { jsc: { target: 'es2022', transform: { react: { runtime: 'automatic', importSource: 'preact' } } } },
    ],
  },
  // In Jest's sandbox each look-up of a global is slow, and these become locals.
  sandboxInjectedGlobals: [
    'Array',
    'Boolean',
    'Error',
    'Infinity',
    'JSON',
    'Map',
    'Math',
    'Number',
    'Object',
    'Promise',
    'Set',
    'String',
    'Symbol',
    'Uint8Array',
    'WeakMap',
    'parseInt',
  ],
  testTimeout: 300_000,
  // The end-to-end tests mostly wait on real time, so they start first, and share the cores with the rest.
  maxWorkers: 7,
  setupFilesAfterEnv: ['<rootDir>/tests/support/worker.js'],
  testSequencer: '<rootDir>/tests/support/sequencer.js',
  watchman: false,
};
