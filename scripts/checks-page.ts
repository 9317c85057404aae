import { shippedChecks } from '../bin/wiring/catalogue';
import { groupBy } from '../reporters/names';
import { needsOf } from '../reporters/needs';
import { groupOf } from '../src/runner/plan';
import { FAULTS } from '../src/simulator/faults';

const GROUPS: Readonly<Record<string, string>> = {
  link: 'every device',
  core: 'every device',
  address: 'every device',
  coin: 'coin acceptors',
  bill: 'bill validators',
  hopper: 'hoppers',
  acmi: 'the Italian AES-256 variant',
  ledger: 'the money of the whole run',
};

const NOT_COVERED: readonly (readonly [clauses: string, why: string])[] = [
  [
    'Part 1 §3, §4: baud tolerance, voltage levels, edge times',
    'They need an oscilloscope. The harness sees only bytes.',
  ],
  [
    'Part 1 §21: what an acceptor does while faulty',
    'The only fault that a rig can cause is a blocked beam, in `coin.opto-blocked`.',
  ],
  [
    'Headers 138 to 140, 142 to 144 and 97 to 99: firmware and table uploads',
    'A failed upload can ruin a device, so they are never sent.',
  ],
  [
    "Header 255, and a maker's own headers",
    'Their effect is unknown. A profile can declare one, and [your own suite](writing-checks.md) can check it.',
  ],
  [
    'Headers 137, 136, 112, 110, 109 and 108: key changes and DES',
    'Part 2 gives the plaintext of the [DES commands](ciphers.md#des), but no chaining, key byte order or test vectors. The link cipher is not public. A lost key locks the host out.',
  ],
  [
    'Headers 115 to 128, and the other classes of Part 3 Table 1',
    'Changers, displays, meters and the rest are out of scope.',
  ],
  [
    'Headers 129, 146, 147 and 151: barcodes, motors, stacker and lamps',
    'They need coupons, a full stacker or eyes. Only the length of the reply to 129 is checked.',
  ],
  ['Part 3 Tables 2, 3 and 7: jams, strings and other faults', 'No rig line causes them.'],
  ['Part 2 §3.90: over-current and motor reversal', 'They need a jammed disc.'],
  ['Teaching a coin to the end (X6 manual §5.36)', 'It would overwrite a coin table.'],
];

const table = (head: readonly string[], rows: readonly (readonly string[])[]): string =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

/** `Part 2 §3.1, §3.2; X6 manual §5` is three clauses. */
function clausesOf(source: string): string[] {
  return source.split('; ').flatMap((part) => {
    const [first = '', ...more] = part.split(/, (?=§)/);
    return [first, ...more.map((section) => `${first.split(' §')[0]} ${section}`)];
  });
}

export function checksPage(): string {
  const checks = shippedChecks();
  const faultFor = (id: string): string => FAULTS.find(({ breaks }) => breaks.includes(id))?.id ?? '';
  const groups = groupBy(checks, ({ id }) => groupOf(id)).map(([group, members]) => {
    const rows = members.map((check) => [
      `\`${check.id}\``,
      check.level,
      check.rule,
      check.source,
      needsOf(check).join(', '),
      `\`${faultFor(check.id)}\``,
    ]);
    return `## ${group}: ${GROUPS[group]}\n\n${table(['Id', 'Level', 'Rule', 'Source', 'Needs', 'A fault that it catches'], rows)}`;
  });
  const cited = checks.flatMap(({ id, source }) => clausesOf(source).map((clause) => ({ id, clause })));
  const covered = groupBy(cited, ({ clause }) => clause)
    .sort(
      ([a], [b]) =>
        Number(b.startsWith('Part')) - Number(a.startsWith('Part')) || a.localeCompare(b, 'en', { numeric: true }),
    )
    .map(([clause, uses]) => [clause, uses.map(({ id }) => `\`${id}\``).join(', ')]);

  return `# Checks

<!-- Written by \`npm run generate\` from the checks themselves. -->

There are ${checks.length} checks, and their ids are permanent. Parts 1 to 4 are those of the ccTalk Generic Specification, issue 4.7; the Peripheral Design Rules are Part 4 §2. \`cctalk-hil list --profile ID\` shows which apply to a device.

| Level | Meaning | When broken |
| --- | --- | --- |
| required | The specification states it as a fact or a must, or it is a Peripheral Design Rule | fail |
| recommended | The specification advises it | warn |
| declared | The device's own profile promises it | fail |

The specification gives its timeouts no tolerance: the ±10 % on the watchdogs, the receive timeout and the deaf period is our convention. \`core.text-lengths\` only warns on a device that reports an issue before 4.7.

${groups.join('\n\n')}

## Clauses that are not covered

${table(['Clauses', 'Why'], NOT_COVERED)}

## Clauses that are covered

${table(['Clause', 'Checks'], covered)}
`;
}
