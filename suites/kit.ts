/** The one import of a suite: what a check may use, and the steps that several suites share. */

export * from '../src/check';
export * from './common/audit-counters';
export * from './common/command-set';
export * from './common/counter-wrap';
export * from './common/event-counter';
export * from './common/inhibits';
export * from './common/inhibits-kept';
export * from './common/moving';
export * from './common/notes';
export * from './common/other-commands';
export * from './common/payouts';
export * from './common/payouts-cut-short';
export * from './common/silence';
export * from './common/timing';
export * from './common/trials';
export * from './common/trips';
export * from './common/upset';
