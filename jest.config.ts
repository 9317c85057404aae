/**
 * @jest-config-loader-options {"transpileOnly": true}
 */
import type { Config } from 'jest';

// The conformance suites under a plain `npx jest`, set up by the CCTALK_ variables in docs/commands.md.
// The harness's own tests have tests/jest.config.js.
const config: Config = {
  roots: ['<rootDir>/suites'],
  testRegex: '\\.suite\\.ts$',
  transform: {
    '\\.tsx?$': [
      '@swc/jest',
      { jsc: { target: 'es2022', transform: { react: { runtime: 'automatic', importSource: 'preact' } } } },
    ],
  },
  testEnvironment: '<rootDir>/src/runner/environment.ts',
  testSequencer: '<rootDir>/bin/jest/sequencer.cjs',
  globalSetup: '<rootDir>/bin/jest/global-setup.ts',
  globalTeardown: '<rootDir>/bin/jest/global-teardown.ts',
  // There is one port, so the tests run in the process that opened it.
  maxWorkers: 1,
  watchman: false,
};

export default config;
