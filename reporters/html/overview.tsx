import type { ComponentChildren, VNode } from 'preact';
import type { RunRecord } from '../../src/record/schema';
import { isDecided } from '../../src/record/verdicts';
import { count } from '../../src/text';
import { groupOf } from '../../src/runner/plan';
import { HISTORY_FILE } from '../files';
import type { Listed } from '../history/series';
import { deviceName, groupBy, outcomeOf, showDate, showTally, statusInWords, suiteTitle, waiverOf } from '../names';
import { designRules } from '../rules';
import { Badge, Section, linkTo, page, pointsOf, printableRecord } from './parts';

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

function Head({ column: { href, record, isAltered } }: { column: Listed }): VNode {
  return (
    <th>
      <a href={href}>{deviceName(record)}</a>
      <div>Firmware {record.device.identity.software ?? 'not reported'}</div>
      {record.simulated && <span class="badge simulated">simulated</span>}{' '}
      {isAltered && <span class="badge fail">altered folder</span>}
    </th>
  );
}

function RuleRows({ columns }: { columns: readonly Listed[] }): VNode {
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

function CheckRow({ id, columns }: { id: string; columns: readonly Listed[] }): VNode {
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

/** A run's device, with as much more as tells it from the others. */
function nameAmong({ record }: Listed, columns: readonly Listed[]): string {
  const aspects: ((record: RunRecord) => string)[] = [
    ({ device }) => `firmware ${device.identity.software ?? 'not reported'}`,
    ({ device }) => `address ${device.address}`,
    ({ startedAt }) => showDate(startedAt),
  ];
  const namesakes = columns.filter((other) => deviceName(other.record) === deviceName(record));
  const telling = aspects.filter((aspect) => namesakes.some((other) => aspect(other.record) !== aspect(record)));
  return [deviceName, ...telling].map((aspect) => aspect(record)).join(', ');
}

/** Each check that failed, with the runs in which it did, and then each run that ended early. */
function Failures({ columns }: { columns: readonly Listed[] }): VNode {
  const failures = columns
    .flatMap((run) => run.record.checks.filter(({ verdict }) => verdict === 'fail').map((check) => ({ run, check })))
    .sort((a, b) => Number(!!a.check.waiver) - Number(!!b.check.waiver));
  const undecided = columns.filter(({ record }) => outcomeOf(record) === 'incomplete').length;
  return (
    <Section id="failures" title="Failures">
      {failures.length === 0 && (
        <p>No check failed{undecided > 0 && `, but ${count(undecided, 'run is', 'runs are')} incomplete`}.</p>
      )}
      <table>
        {groupBy(failures, ({ check }) => check.id).map(([id, found]) => (
          <tr>
            <td class="verdict">
              <Badge verdict="fail" waived={found.every(({ check }) => check.waiver)} />
            </td>
            <td>
              <code>{id}</code> {found[0]?.check.rule}
              {found.map(({ run, check }) => (
                <div class="small">
                  <a href={run.href + linkTo(id)}>{nameAmong(run, columns)}</a>
                  {check.waiver && ' (waived)'}: {pointsOf(check.reason)[0]}
                </div>
              ))}
            </td>
          </tr>
        ))}
        {columns
          .filter(({ record }) => record.aborted)
          .map((run) => (
            <tr>
              <td class="verdict">
                <Badge verdict="error" />
              </td>
              <td>
                <a href={run.href}>{nameAmong(run, columns)}</a> ended early: {run.record.aborted}
              </td>
            </tr>
          ))}
      </table>
    </Section>
  );
}

/** `runs` is how many the columns were chosen from. */
export function overviewHtml(
  raw: readonly Listed[],
  { runs, hasHistory }: { runs: number; hasHistory: boolean },
): string {
  const columns = raw.map((run) => ({ ...run, record: printableRecord(run.record) }));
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
      {hasHistory && (
        <p>
          {runs > columns.length && `Of ${runs} runs, this page has each device's latest. `}
          <a href={HISTORY_FILE}>The history</a> draws each device's runs over time.
        </p>
      )}
      <Failures columns={columns} />
      <h2>Every check</h2>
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
        {groupBy(ids, groupOf).map(([suite, members]) => (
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
