import type { VNode } from 'preact';
import type { CheckRecord, Observation, RunRecord, Verdict } from '../../src/record/schema';
import { tally } from '../../src/record/verdicts';
import { count } from '../../src/text';
import { groupOf } from '../../src/runner/plan';
import { groupBy, otherSittingsInWords, showWaiver, suiteTitle, verdictInWords, waiverOf } from '../names';
import { hasTimeline, lanesOf } from '../trace/lanes';
import type { Episode, Evidence } from '../trace/read';
import { stepsOf } from '../trace/steps';
import { Frames } from './frames';
import { Measurements } from './measurements';
import { Badge, Section, anchorOf, pointsOf } from './parts';
import { Timeline } from './timeline';

const WORTH_A_LOOK: readonly Verdict[] = ['fail', 'warn', 'inconclusive', 'error'];
/** On paper, the checks of a suite that have one of these verdicts share a line. */
const NOT_RUN: readonly Verdict[] = ['skipped', 'not-applicable'];
const MAX_HELD = 12;

function ObservationTable({ rows }: { rows: readonly [Observation, number][] }): VNode {
  return (
    <table class="observations">
      <thead>
        <tr>
          {['What', 'Expected', 'Observed', 'Held'].map((title) => (
            <th>{title}</th>
          ))}
        </tr>
      </thead>
      {rows.map(([{ what, expected, observed, held }, times]) => (
        <tr class={held ? undefined : 'broken'}>
          <td>
            {what}
            {times > 1 && ` (${times} times)`}
          </td>
          <td>{expected}</td>
          <td>{observed}</td>
          <td>{held ? 'yes' : 'no'}</td>
        </tr>
      ))}
    </table>
  );
}

/** What did not hold is always in view. */
function Observations({ observations }: { observations: readonly Observation[] }): VNode {
  const rows = groupBy(observations, (each) => JSON.stringify(each)).flatMap(([, like]): [Observation, number][] =>
    like[0] ? [[like[0], like.length]] : [],
  );
  const folded = rows.filter(([{ held }]) => held).slice(MAX_HELD);
  if (folded.length < 3) return <ObservationTable rows={rows} />;
  const hidden = new Set(folded);
  return (
    <>
      <ObservationTable rows={rows.filter((row) => !hidden.has(row))} />
      <details class="more">
        <summary>{folded.length} more observations, which all held</summary>
        <ObservationTable rows={folded} />
      </details>
    </>
  );
}

function Check({ check, record, episode }: { check: CheckRecord; record: RunRecord; episode?: Episode }): VNode {
  const { id, verdict, sitting } = check;
  const device = { ...record.device, address: record.sittings?.[(sitting ?? 1) - 1]?.address ?? record.device.address };
  const steps = episode ? stepsOf(episode, device) : [];
  const lanes = episode && hasTimeline(id) ? lanesOf(episode, steps) : [];
  const waiver = waiverOf(check);
  const open = WORTH_A_LOOK.includes(verdict);
  const notes = [
    ...check.notes,
    check.retries > 0 && `${count(check.retries, 'retry', 'retries')}.`,
    ...otherSittingsInWords(check),
  ];
  return (
    <article id={anchorOf(id)} class={`check ${verdict}`}>
      <header>
        <h4>
          <Badge verdict={verdict} waived={waiver !== undefined} />
          <code>{id}</code>
          <span class="soft small">
            {check.level} · {check.source}
            {sitting && ` · sitting ${sitting}`}
          </span>
        </h4>
        <p>{check.rule}</p>
        {pointsOf(check.reason).map((point) => (
          <p class="reason prose">{point}</p>
        ))}
        {waiver && <p class="prose">Waiver: {showWaiver(waiver)}</p>}
      </header>
      {check.observations.length > 0 && <Observations observations={check.observations} />}
      {check.measurements.length > 0 && <Measurements measurements={check.measurements} />}
      {episode && lanes.length > 0 && <Timeline lanes={lanes} durationMs={episode.end - episode.start} />}
      {notes.some(Boolean) && <ul class="soft">{notes.map((note) => note && <li>{note}</li>)}</ul>}
      {steps.length > 0 && <Frames steps={steps} address={device.address} open={open} />}
      {open && check.rerun && (
        <p class="soft small">
          Run it alone: <code>{check.rerun}</code>
        </p>
      )}
    </article>
  );
}

const Choice = ({ name, label, checked }: { name: string; label: string; checked?: boolean }): VNode => (
  <label>
    <input type="radio" name="show" id={`show-${name}`} checked={checked} /> {label}
  </label>
);

export function Checks({ record, evidence }: { record: RunRecord; evidence: Evidence }): VNode {
  const { checks } = record;
  const draw = (check: CheckRecord): VNode => (
    <Check check={check} record={record} episode={evidence.episodes.get(check.id)} />
  );
  return (
    <Section id="checks" title="Every check">
      {evidence.flaw && <p class="notice warn">{evidence.flaw}</p>}
      <p class="paper soft small">
        Every check is printed. The report on screen has more of the frames, and says why each check does not apply.
      </p>
      <fieldset aria-label="Filter by verdict">
        <b>Show</b>
        <Choice name="all" label={`all (${checks.length})`} checked />
        {tally(checks).map(([verdict, total]) => (
          <Choice name={verdict} label={`${verdictInWords(verdict)} (${total})`} />
        ))}
      </fieldset>
      {groupBy(checks, ({ id }) => groupOf(id)).map(([suite, members]) => (
        <div class="suite">
          <h3>{suiteTitle(suite)}</h3>
          {members.filter((check) => !NOT_RUN.includes(check.verdict)).map(draw)}
          {NOT_RUN.map((verdict) => members.filter((check) => check.verdict === verdict)).map(
            (group) =>
              group[0] && (
                <div class="not-run">
                  <b class="paper">{verdictInWords(group[0].verdict)}: </b>
                  {group.map(draw)}
                </div>
              ),
          )}
        </div>
      ))}
    </Section>
  );
}
