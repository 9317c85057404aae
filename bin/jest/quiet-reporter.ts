/** Replaces Jest's own reporter. Results reach the console and the reports through the record. */
export default class QuietReporter {}
