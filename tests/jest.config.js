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
  testTimeout: 120_000,
  maxWorkers: 2,
  watchman: false,
};
