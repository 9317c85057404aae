const Sequencer = require('@jest/test-sequencer').default;

/** What takes longest starts first, also where Jest has no times from an earlier run. */
const ORDER = [/e2e.(package|arduino|mishaps|commands)\./, /tests.e2e./, /tests.(checks|runner)./, /./];
const rank = ({ path }) => ORDER.findIndex((pattern) => pattern.test(path));

module.exports = class extends Sequencer {
  sort(tests) {
    return super.sort(tests).sort((a, b) => rank(a) - rank(b));
  }
};
