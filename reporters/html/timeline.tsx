import type { VNode } from 'preact';
import { round } from '../../src/text';
import type { Lane, Mark } from '../trace/lanes';
import { type Scale, linearScale, textWidth, withoutOverlap } from './scale';

const WIDTH = 720;
const LEFT = 112;
const RIGHT = WIDTH - 18;
const LANE = 30;
const AXIS = 18;
/** Within a lane, labels stand above `TOP`, and marks between it and `FLOOR`. */
const TOP = 14;
const FLOOR = 27;
/** A pause in polling is named when it is this long. */
const PAUSE_MS = 400;

type Label = { x: number; text: string; y?: number };

function Labels({ labels }: { labels: readonly Label[] }): VNode {
  const inside = labels.map((label) => {
    const half = textWidth(label.text) / 2;
    return { ...label, x: round(Math.min(Math.max(label.x, LEFT + half - 6), WIDTH - half)) };
  });
  return (
    <>
      {withoutOverlap(inside).map(({ x, y = TOP - 3, text }) => (
        <text x={x} y={y} class="mid">
          {text}
        </text>
      ))}
    </>
  );
}

const labelsOf = (marks: readonly Mark[], { at }: Scale): Label[] =>
  marks.flatMap(({ t, label }) => (label ? [{ x: at(t), text: label }] : []));

/** One path, with each position once, keeps thousands of polls small. */
const path = (parts: readonly string[]): string => [...new Set(parts)].join('');

function Requests({ marks, scale }: { marks: readonly Mark[]; scale: Scale }): VNode {
  const ticks = (chosen: readonly Mark[]): string =>
    path(chosen.map(({ t, label }) => `M${scale.at(t)} ${label ? TOP - 1 : TOP + 3}V${FLOOR}`));
  return (
    <>
      <path class="sent" d={ticks(marks.filter(({ unanswered }) => !unanswered))} />
      <path class="unanswered" d={ticks(marks.filter(({ unanswered }) => unanswered))} />
      <Labels labels={labelsOf(marks, scale).reverse()} />
    </>
  );
}

/** The pause after the last poll counts too: a watchdog check may end without polling again. */
function Pauses({ marks, scale: { at }, end }: { marks: readonly Mark[]; scale: Scale; end: number }): VNode {
  const pauses = marks
    .map(({ t }, index) => ({ from: t, to: marks[index + 1]?.t ?? end }))
    .filter(({ from, to }) => to - from >= PAUSE_MS);
  const labels = pauses.map(({ from, to }) => {
    const time = `${round((to - from) / 1000, 2)} s`;
    const words = `no poll for ${time}`;
    return { x: at((from + to) / 2), text: textWidth(words) < at(to) - at(from) ? words : time };
  });
  return (
    <>
      <path
        class="pause"
        d={path(pauses.map(({ from, to }) => `M${at(from)} ${TOP + 3}H${at(to)}V${FLOOR}H${at(from)}z`))}
      />
      <Labels labels={labels} />
    </>
  );
}

function Counter({ lane, scale: { at } }: { lane: Extract<Lane, { kind: 'counter' }>; scale: Scale }): VNode {
  const { readings } = lane;
  const low = readings.reduce((least, { value }) => Math.min(least, value), Infinity);
  const high = readings.reduce((most, { value }) => Math.max(most, value), low);
  const y = linearScale(low, high, FLOOR - 1, TOP + 1).at;
  const changes = readings.filter(({ value }, index) => value !== readings[index - 1]?.value);
  const line = changes.map(({ t, value }, index) => (index ? `H${at(t)}V${y(value)}` : `M${at(t)} ${y(value)}`));
  const show = (value: number): string => (lane.name === 'Master inhibit' ? (value ? 'on' : 'off') : String(value));
  const labels = [...changes, ...readings.slice(-1)].map(({ t, value }) => ({ x: at(t), text: show(value) }));
  return (
    <>
      <path class="level" d={`${line.join('')}H${at(readings.at(-1)?.t ?? 0)}`} />
      <path class="read" d={path(readings.map(({ t, value }) => `M${at(t)} ${y(value)}h0`))} />
      {/* Where labels crowd, the last change matters most, and the last reading least. */}
      <Labels labels={[...labels.slice(-2, -1), ...labels]} />
    </>
  );
}

function LaneBody({ lane, scale, end }: { lane: Lane; scale: Scale; end: number }): VNode {
  const { at } = scale;
  if (lane.kind === 'counter') return <Counter lane={lane} scale={scale} />;
  if (lane.kind === 'line') {
    const bars = lane.spans.map(({ from, to }) => {
      const width = round(Math.max(at(to) - at(from), 2));
      return `M${at(from)} ${TOP - 4}h${width}v13h-${width}z`;
    });
    return <path class="held" d={path(bars)} />;
  }
  if (lane.kind === 'events') {
    const dots = (chosen: readonly Mark[]): string => path(chosen.map(({ t }) => `M${at(t)} ${FLOOR - 8}h0`));
    const isMoney = ({ label = 'credit' }: Mark): boolean => label === 'credit';
    return (
      <>
        <path class="coin" d={dots(lane.marks.filter(isMoney))} />
        <path class="coin other" d={dots(lane.marks.filter((mark) => !isMoney(mark)))} />
        <Labels labels={labelsOf(lane.marks, scale)} />
      </>
    );
  }
  return (
    <>
      {lane.kind === 'polls' && <Pauses marks={lane.marks} scale={scale} end={end} />}
      <Requests marks={lane.marks} scale={scale} />
    </>
  );
}

export function Timeline({ lanes, durationMs }: { lanes: readonly Lane[]; durationMs: number }): VNode {
  const scale = linearScale(0, durationMs, LEFT, RIGHT, 8);
  const floor = lanes.length * LANE;
  const names = lanes.map(({ name }) => name).join(', ');
  const key = [
    lanes.some((lane) => 'marks' in lane && lane.marks.some(({ unanswered }) => unanswered)) &&
      'A red tick is a command with no reply.',
    lanes.some(({ kind }) => kind === 'line') && 'A bar is a rig line while active.',
    lanes.some(({ kind }) => kind === 'counter') && 'A small dot is a reading: a value changed at or before it.',
  ];
  return (
    <figure class="timeline">
      <svg viewBox={`0 0 ${WIDTH} ${floor + AXIS}`} role="img" aria-label={`Timeline: ${names}`}>
        <path class="grid" d={scale.ticks.map((t) => `M${scale.at(t)} 0V${floor + 3}`).join('')} />
        {scale.ticks.map((t) => (
          <text x={scale.at(t)} y={floor + 14} class="mid soft">
            {round(t / 1000, 4)} s
          </text>
        ))}
        {lanes.map((lane, index) => (
          <g transform={`translate(0 ${index * LANE})`}>
            <path class="grid" d={`M0 ${LANE}H${RIGHT}`} />
            <text y={FLOOR - 5}>{lane.name}</text>
            <LaneBody lane={lane} scale={scale} end={durationMs} />
          </g>
        ))}
      </svg>
      <figcaption>Time from the start of the check. {key.filter(Boolean).join(' ')}</figcaption>
    </figure>
  );
}
