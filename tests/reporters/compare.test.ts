import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compare } from '../../bin/commands/compare';
import { compareRuns } from '../../reporters/compare/changes';
import type { RunRecord, Verdict } from '../../src/record/schema';
import { type Stored, badInput, capture, newFolder, runTwin, store, withChecks } from './fixture';

let good: Stored;
let bad: Stored;
beforeAll(async () => {
  const ids = /^(link\.(poll|reply-time)|coin\.watchdog-trips)$/;
  good = await runTwin('generic-coin-acceptor', ids);
  bad = await runTwin('generic-coin-acceptor', ids, ['coin-no-watchdog', 'link-slow-replies']);
});

const shown = (old: string, now: string, format?: string) => capture(() => compare(old, now, { format }));

test('planted faults are regressions, and mending them is not', () => {
  const worse = shown(good.folder, bad.folder);
  expect(worse.code).toBe(1);
  expect(worse.out).toMatch(
    /^2 regressions.*pass → warn: link\.reply-time.*pass → fail: coin\.watchdog-trips.*Timings.*link\.reply-time, reply time/s,
  );
  expect(shown(bad.folder, good.folder)).toMatchObject({ code: 0, out: expect.stringContaining('Improvements') });
  expect(shown(bad.folder, bad.folder)).toMatchObject({
    code: 0,
    out: expect.stringContaining('No verdict, identity'),
  });
});

test('Markdown and JSON say the same', () => {
  expect(shown(good.folder, bad.folder, 'markdown').out).toMatch(
    /^### 2 regressions\n.*\n- pass → fail: `coin\.watchdog-trips`/s,
  );
  expect(JSON.parse(shown(good.folder, bad.folder, 'json').out)).toMatchObject({
    new: { status: 'nonconformant' },
    regressions: [{ id: 'link.reply-time' }, { id: 'coin.watchdog-trips', old: 'pass', new: 'fail', waived: false }],
    timings: [{ id: 'link.reply-time' }],
  });
});

test.each<[Verdict | null, Verdict | null, string]>([
  ['warn', 'fail', 'regressions'],
  ['skipped', 'fail', 'regressions'],
  [null, 'warn', 'regressions'],
  ['pass', 'inconclusive', 'regressions'],
  ['pass', 'not-applicable', 'regressions'],
  ['pass', 'error', 'regressions'],
  ['pass', null, 'regressions'],
  ['fail', 'skipped', 'regressions'],
  ['fail', 'warn', 'improvements'],
  ['warn', 'pass', 'improvements'],
  [null, 'pass', 'improvements'],
  ['skipped', 'inconclusive', 'otherChanges'],
  ['not-applicable', null, 'otherChanges'],
])('%s to %s is among the %s', (old, now, kind) => {
  const having = (verdict: Verdict | null): RunRecord => withChecks(good.record, ...(verdict ? [{ verdict }] : []));
  const none = { regressions: [], improvements: [], otherChanges: [] };
  expect(compareRuns(having(old), having(now))).toMatchObject({ ...none, [kind]: [{ old, new: now }] });
});

test.each([
  [1000.3, 0],
  [1000.31, 1],
  [999.69, 1],
])('1000 ± 0.1 against %s ± 0.2 is %s moved timings', (value, moved) => {
  const timed = (value: number, uncertainty: number): RunRecord =>
    withChecks(good.record, { measurements: [{ name: 'time', unit: 'ms', value, uncertainty }] });
  const { timings, regressions } = compareRuns(timed(1000, 0.1), timed(value, 0.2));
  expect([timings.length, regressions.length]).toEqual([moved, 0]);
});

test("a change of identity is shown, and a device's text stays text", () => {
  const software = '`` @all <b>\n/merge\x1b[2J\x9b';
  const { device } = good.record;
  const folder = store({
    ...good,
    record: { ...good.record, device: { ...device, identity: { ...device.identity, software } } },
  });
  const safe = '"`` @all <b>\\x0a/merge\\x1b[2J\\x9b"';
  expect(shown(good.folder, folder)).toMatchObject({
    code: 0,
    out: expect.stringContaining(`Firmware: "HIL-V1.00" → ${safe}\n`),
  });
  expect(shown(good.folder, folder, 'markdown').out).toContain(`→ \`\`\` ${safe} \`\`\`\n`);
  const json = shown(good.folder, folder, 'json').out;
  expect(json).toMatch(/^[\n -~]+$/);
  expect(JSON.parse(json).identity).toEqual([
    { field: 'software', label: 'Firmware', old: 'HIL-V1.00', new: software },
  ]);
});

test('what cannot be compared is bad input', () => {
  const several = newFolder();
  for (const name of ['a', 'b']) store(good, undefined, join(several, name));
  const hopper = join(newFolder(), 'hopper.json');
  writeFileSync(hopper, JSON.stringify({ ...good.record, profile: { ...good.record.profile, class: 'hopper' } }));
  expect(() => shown(good.folder, several)).toThrow(badInput(/several devices/));
  expect(() => shown(good.folder, hopper)).toThrow(badInput(/coin acceptor, and .* hopper/));
  expect(() => shown(good.folder, join(several, 'c'))).toThrow(badInput(/no such file/));
  expect(() => shown(good.folder, good.folder, 'markdwn')).toThrow(badInput(/Did you mean "markdown"/));
});

test.each([
  ['reply', 'reply', 0],
  ['reply', 'none', 1],
  ['reply', 'unread', 1],
  ['unread', 'reply', 0],
  ['unread', 'unread', 0],
] as const)('with --strict, an answer of %s and then %s exits %i', (then, now, code) => {
  const [old, latest] = [then, now].map((answer) => {
    const fingerprint = { mayBeLocked: false, replies: [{ header: 249, request: '', answer }] };
    return store({ ...good, record: { ...good.record, fingerprint } });
  });
  expect([false, true].map((strict) => capture(() => compare(old, latest, { strict })).code)).toEqual([0, code]);
});
