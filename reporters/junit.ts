import xml from 'xml';
import type { CheckRecord, RunRecord, Verdict } from '../src/record/schema';
import { showLimits, showMeasurement } from '../src/record/verdicts';
import { printable, printableLines } from '../src/text';
import { groupOf } from '../src/runner/plan';
import { type Attributes, type Case, type JestCase, type JestSuite, buildTree } from './jest-junit';
import { IDENTITY_KEYS, groupBy, otherSittingsInWords, showWaiver, waiverOf } from './names';

const STATUS: Readonly<Record<Verdict, JestCase['status']>> = {
  pass: 'passed',
  warn: 'passed',
  fail: 'failed',
  inconclusive: 'pending',
  skipped: 'pending',
  'not-applicable': 'pending',
  error: 'error',
};

const statusOf = (check: CheckRecord): JestCase['status'] => (waiverOf(check) ? 'pending' : STATUS[check.verdict]);
const countOf = (checks: readonly CheckRecord[], status: JestCase['status']): number =>
  checks.filter((check) => statusOf(check) === status).length;
const seconds = (ms: number): number => Math.round(ms) / 1000;

function messageOf(check: CheckRecord): string {
  const waiver = waiverOf(check);
  if (waiver) return `waived: ${showWaiver(waiver)}. The check failed: ${check.reason}`;
  const reason = check.reason || check.rule;
  return statusOf(check) === 'pending' ? `${check.verdict}: ${reason}` : reason;
}

function detailOf(check: CheckRecord): string {
  const broken = check.observations.filter(({ held }) => !held);
  return [
    messageOf(check),
    `rule      ${check.rule} (${check.source})`,
    ...broken.flatMap(({ what, expected, observed }) => [what, `expected  ${expected}`, `received  ${observed}`]),
    check.rerun && statusOf(check) !== 'pending' ? `rerun     ${check.rerun}` : '',
  ]
    .filter(Boolean)
    .join('\n');
}

function properties(pairs: readonly (readonly [string, string | number | boolean | undefined])[]): object {
  return {
    properties: pairs
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => ({ property: { _attr: { name: printable(name), value: printable(String(value)) } } })),
  };
}

const caseProperties = (check: CheckRecord): object =>
  properties([
    ['verdict', check.verdict],
    ['level', check.level],
    ['source', check.source],
    ['retries', check.retries],
    ['sitting', check.sitting],
    ...check.measurements.flatMap(({ name, value, uncertainty, unit, min, max }) => [
      [name, value] as const,
      ...Object.entries({ uncertainty, unit, min, max }).map(([key, item]) => [`${name}.${key}`, item] as const),
    ]),
  ]);

const suiteProperties = (record: RunRecord): object =>
  properties([
    ['status', record.status],
    ['simulated', record.simulated],
    ['profile', record.profile.id],
    ['address', record.device.address],
    ...IDENTITY_KEYS.map((key) => [key, record.device.identity[key]] as const),
    ['tool', `${record.tool.name} ${record.tool.version}`],
  ]);

/** Jenkins shows an outcome's `message` and GitLab its text, while jest-junit writes one or neither. */
function closeGaps({ testcase }: Case, check: CheckRecord): void {
  const outcomes = testcase.splice(1).map((outcome) => {
    const [tag = ''] = Object.keys(outcome);
    return { [tag]: { _attr: { message: printable(messageOf(check)) }, _cdata: printableLines(detailOf(check)) } };
  });
  const output = [
    ...(check.verdict === 'warn' ? [`warn: ${detailOf(check)}`] : []),
    ...check.measurements.map((each) => `${each.name}: ${showMeasurement(each)} (${showLimits(each)})`),
    ...check.notes,
    ...otherSittingsInWords(check),
  ];
  testcase.push(caseProperties(check), ...outcomes);
  if (output.length) testcase.push({ 'system-out': printableLines(output.join('\n')) });
}

/** A run that ended early must not look green to a CI server, so it gets a case in error if it has none. */
function checksOf({ checks, aborted }: RunRecord): CheckRecord[] {
  if (!aborted || checks.some(({ verdict }) => verdict === 'error')) return checks;
  const blank = { observations: [], measurements: [], notes: [], retries: 0, durationMs: 0 };
  const rule = { id: 'run.finished', level: 'required', rule: 'The run reaches its end.', source: 'harness' } as const;
  return [...checks, { ...rule, ...blank, verdict: 'error', reason: aborted }];
}

function jestSuite(name: string, checks: readonly CheckRecord[], start: number): JestSuite {
  return {
    testFilePath: name,
    numPassingTests: countOf(checks, 'passed'),
    numFailingTests: countOf(checks, 'failed'),
    numPendingTests: countOf(checks, 'pending'),
    perfStats: { start, end: start + Math.round(checks.reduce((sum, { durationMs }) => sum + durationMs, 0)) },
    testResults: checks.map((check) => ({
      ancestorTitles: [name],
      title: printable(`${check.id}: ${check.rule}`),
      status: statusOf(check),
      duration: Math.round(check.durationMs),
      failureMessages: [messageOf(check)],
    })),
  };
}

/** jest-junit counts a case in error neither as an error nor as a test. */
function recount(attributes: Attributes, checks: readonly CheckRecord[]): void {
  Object.assign(attributes, { tests: checks.length, errors: countOf(checks, 'error') });
}

export function junitXml(record: RunRecord): string {
  const checks = checksOf(record);
  // Jenkins splits a class name at its last dot, and GitLab drops cases whose names another device has used.
  const device = printable(`${record.profile.id}@${record.device.address}`).replaceAll('.', '_');
  const suites = groupBy(checks, ({ id }) => `${device}.${printable(groupOf(id))}`);
  const start = Date.parse(record.startedAt) || 0;
  const tree = buildTree(
    printable(`${record.tool.name} ${record.profile.id}${record.simulated ? ' (simulated)' : ''}`),
    suites.map(([name, members]) => jestSuite(name, members, start)),
  );
  const [head, ...built] = tree.testsuites;
  recount(head._attr, checks);
  Object.assign(head._attr, { skipped: countOf(checks, 'pending'), time: seconds(record.durationMs) });
  built.forEach(({ testsuite }, index) => {
    const members = suites[index]?.[1] ?? [];
    const [{ _attr }, ...cases] = testsuite;
    recount(_attr, members);
    members.forEach((check, i) => cases[i] && closeGaps(cases[i], check));
    (testsuite as object[]).splice(1, 0, suiteProperties(record));
  });
  return `${xml(tree, { indent: '  ', declaration: true })}\n`;
}
