import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { junitXml } from '../../reporters/junit';
import type { RunRecord } from '../../src/record/schema';
import { VERDICTS } from '../../src/record/terms';
import { runTwin, withChecks } from './fixture';

interface Element {
  name: string;
  attributes: Record<string, string>;
  text: string;
  children: Element[];
}

/** Throws unless the bytes are well-formed XML. */
function parse(xml: string): Element {
  const open: Element[] = [{ name: '', attributes: {}, text: '', children: [] }];
  const parser = new SaxesParser();
  parser.on('opentag', ({ name, attributes }) => {
    const element = { name, attributes: { ...attributes }, text: '', children: [] };
    open.at(-1)!.children.push(element);
    open.push(element);
  });
  parser.on('closetag', () => void open.pop());
  for (const event of ['text', 'cdata'] as const) parser.on(event, (text) => void (open.at(-1)!.text += text));
  parser.write(Buffer.from(xml).toString()).close();
  return open[0]!.children[0]!;
}

const all = (element: Element, name: string): Element[] =>
  element.children.flatMap((child) => (child.name === name ? [child] : all(child, name)));
const outcomesOf = (element: Element): Element[] =>
  ['failure', 'error', 'skipped'].flatMap((name) => all(element, name));

let record: RunRecord;
beforeAll(async () => {
  ({ record } = await runTwin('generic-coin-acceptor', /^(link\.poll|coin\.watchdog-period)$/));
});

test.each([
  ['fail', 'failure'],
  ['error', 'error'],
  ['inconclusive', 'skipped'],
  ['skipped', 'skipped'],
  ['not-applicable', 'skipped'],
] as const)('%s is <%s>, with the reason as message and as text', (verdict, name) => {
  const reason = expect.stringContaining('Because <this> & that.');
  const root = parse(junitXml(withChecks(record, { verdict, reason: 'Because <this> & that.' })));
  expect(outcomesOf(root)).toMatchObject([{ name, attributes: { message: reason }, text: reason }]);
});

test('a warning passes, with its reason in the output', () => {
  const root = parse(junitXml(withChecks(record, { verdict: 'warn', reason: 'Slow.' })));
  expect(outcomesOf(root)).toEqual([]);
  expect(all(root, 'system-out')[0]?.text).toContain('warn: Slow.');
});

test('a waived failure is skipped, with both reasons', () => {
  const waiver = { check: 'link.poll', reason: 'Known', expires: '2031-01-01' };
  const root = parse(junitXml(withChecks(record, { verdict: 'fail', reason: 'No ACK.', waiver })));
  const message = 'waived: Known (until 2031-01-01). The check failed: No ACK.';
  expect(outcomesOf(root)).toMatchObject([{ name: 'skipped', attributes: { message } }]);
  expect(root.attributes.failures).toBe('0');
});

test('the totals count every case', () => {
  const root = parse(junitXml(withChecks(record, ...VERDICTS.map((verdict) => ({ id: `link.${verdict}`, verdict })))));
  for (const { attributes } of [root, ...all(root, 'testsuite')])
    expect(attributes).toMatchObject({ tests: '7', failures: '1', errors: '1', skipped: '3' });
});

test('a run that ended early has an error, though no check does', () => {
  const root = parse(junitXml({ ...record, aborted: 'Interrupted.' }));
  expect(outcomesOf(root)).toMatchObject([{ name: 'error', attributes: { message: 'Interrupted.' } }]);
});

test('measurements are properties', () => {
  const { value, uncertainty } = record.checks.flatMap(({ measurements }) => measurements)[0]!;
  const pairs = all(parse(junitXml(record)), 'property').map(({ attributes }) => [attributes.name, attributes.value]);
  expect(Object.fromEntries(pairs)).toMatchObject({
    'trip time': String(value),
    'trip time.uncertainty': String(uncertainty),
    'trip time.unit': 'ms',
    'trip time.min': '900',
    'trip time.max': '1100',
  });
});

test('it is well-formed whatever bytes a device sends', () => {
  const piece = fc.oneof(
    fc.nat(255).map((byte) => String.fromCharCode(byte)),
    fc.constantFrom(']]>', ']]>]]>', '<![CDATA[', '&#0;', '$&', '{title}', '\ud800', '\uffff', '\u2028', '"'),
  );
  const texts = fc.array(piece, { maxLength: 30 }).map((pieces) => pieces.join(''));
  fc.assert(
    fc.property(texts, fc.constantFrom(...VERDICTS), (text, verdict) => {
      const hostile = withChecks(record, {
        verdict,
        rule: text,
        reason: text,
        notes: [text],
        observations: [{ what: text, expected: text, observed: text, held: false }],
        measurements: [{ name: text, unit: text, value: 1, uncertainty: 0 }],
      });
      const root = parse(junitXml({ ...hostile, device: { address: 2, identity: { product: text } } }));
      expect(all(root, 'testcase')).toHaveLength(1);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('JEST_JUNIT_* variables change nothing', () => {
  const plain = junitXml(record);
  const names = ['SUITE_NAME', 'CLASSNAME', 'TITLE', 'ADD_FILE_ATTRIBUTE', 'NO_STACK_TRACE', 'INCLUDE_CONSOLE_OUTPUT'];
  const env = jest.replaceProperty(process, 'env', {
    ...process.env,
    ...Object.fromEntries(names.map((name) => [`JEST_JUNIT_${name}`, 'true'])),
  });
  try {
    expect(junitXml(record)).toBe(plain);
  } finally {
    env.restore();
  }
});
