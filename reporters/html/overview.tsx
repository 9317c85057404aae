import type { ComponentChildren, VNode } from 'preact';
import type { RunRecord } from '../../src/record/schema';
import { isDecided } from '../../src/record/verdicts';
import { count } from '../../src/text';
import { deviceName, groupBy, outcomeOf, showDate, statusInWords, suiteOf, suiteTitle, waiverOf } from '../names';
import { designRules } from '../rules';
import { Badge, linkTo, page, printableRecord, showTally } from './parts';

export interface Column {
  /** Of the device's report, relative to the overview. */
  readonly href: string;
  readonly record: RunRecord;
}

const NONE = <span class="soft">–</span>;

function Row(props: { title: ComponentChildren; cells: readonly ComponentChildren[]; differs?: boolean }): VNode {
  return (
    <tr class={props.differs ? 'differs' : undefined}>
      <td>{props.title}</td>
      {props.cells.map((cell) => (
        <td>{cell ?? NONE}</td>
      ))}
    </tr>
  );
}

const Group = ({ title, span }: { title: string; span: number }): VNode => (
  <tr class="group">
    <th colSpan={span + 1}>{title}</th>
  </tr>
);

function Head({ column: { href, record } }: { column: Column }): VNode {
  return (
    <th>
      <a href={href}>{deviceName(record)}</a>
      <div>Firmware {record.device.identity.software ?? 'not reported'}</div>
      {record.simulated && <span class="badge simulated">simulated</span>}
    </th>
  );
}

function RuleRows({ columns }: { columns: readonly Column[] }): VNode {
  const results = columns.map(({ record }) => designRules(record));
  const rules = new Map(results.flat().map(({ clause, title }) => [clause, title]));
  return (
    <>
      {rules.size > 0 && <Group title="Peripheral Design Rules" span={columns.length} />}
      {[...rules].sort().map(([clause, title]) => (
        <Row
          title={`Part 4 §${clause} ${title}`}
          cells={results.map((own) => {
            const rule = own.find((each) => each.clause === clause);
            return rule && <Badge verdict={rule.verdict} />;
          })}
        />
      ))}
    </>
  );
}

function CheckRow({ id, columns }: { id: string; columns: readonly Column[] }): VNode {
  const checks = columns.map(({ record }) => record.checks.find((check) => check.id === id));
  const decided = checks.filter((check) => check !== undefined).filter(isDecided);
  return (
    <Row
      differs={new Set(decided.map(({ verdict }) => verdict)).size > 1}
      title={<code title={checks.find(Boolean)?.rule}>{id}</code>}
      cells={checks.map(
        (check, index) =>
          check && (
            <a href={`${columns[index]?.href ?? ''}${linkTo(id)}`} title={check.reason || undefined}>
              <Badge verdict={check.verdict} waived={waiverOf(check) !== undefined} />
            </a>
          ),
      )}
    />
  );
}

export function overviewHtml(raw: readonly Column[]): string {
  const columns = raw.map(({ href, record }) => ({ href, record: printableRecord(record) }));
  const each = (cell: (record: RunRecord) => ComponentChildren): ComponentChildren[] =>
    columns.map(({ record }) => cell(record));
  const ids = [...new Set(columns.flatMap(({ record }) => record.checks.map(({ id }) => id)))];
  const simulated = columns.filter(({ record }) => record.simulated).length;
  const warning = simulated
    ? `SIMULATED: ${simulated} of ${count(columns.length, 'run')} had no real device`
    : undefined;
  return page(
    {
      title: `ccTalk conformance overview of ${count(columns.length, 'run')}`,
      warning,
      watermark: simulated === columns.length,
      wide: true,
    },
    <main>
      <p class="kicker">ccTalk conformance overview</p>
      <h1>Devices and firmware against checks</h1>
      {warning && <p class="notice simulated">{warning}.</p>}
      <p class="soft">A verdict links to its evidence. A row is shaded where the runs that decided it disagree.</p>
      <table class="matrix" style={`--runs: ${columns.length}`}>
        <thead>
          <tr>
            <td />
            {columns.map((column) => (
              <Head column={column} />
            ))}
          </tr>
        </thead>
        <Row
          title="Status"
          cells={each((record) => (
            <span class={`badge ${outcomeOf(record)}`}>{statusInWords(record)}</span>
          ))}
        />
        <Row
          title="Checks"
          cells={each(({ checks, aborted }) => showTally(checks) + (aborted ? '; ended early' : ''))}
        />
        <Row title="Profile" cells={each(({ profile }) => profile.id)} />
        <Row title="Serial number" cells={each(({ device }) => device.identity.serialNumber)} />
        <Row title="Tested" cells={each(({ startedAt }) => showDate(startedAt))} />
        <RuleRows columns={columns} />
        {groupBy(ids, suiteOf).map(([suite, members]) => (
          <>
            <Group title={suiteTitle(suite)} span={columns.length} />
            {members.map((id) => (
              <CheckRow id={id} columns={columns} />
            ))}
          </>
        ))}
      </table>
    </main>,
  );
}
