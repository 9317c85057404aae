// Runs before each test file.
const { getPriority, setPriority } = require('node:os');
const { setFlagsFromString } = require('node:v8');

/** A file that only computes gives way to those that keep real time. Those are all handed out first. */
const YIELDING = 5;

// Each file compiles the program afresh and uses it for seconds, which is too short for inlining to pay.
setFlagsFromString('--no-turbo-inlining');
if (!/tests.e2e./.test(expect.getState().testPath) && getPriority() < YIELDING) setPriority(YIELDING);
