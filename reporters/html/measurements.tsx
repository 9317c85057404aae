import type { VNode } from 'preact';
import type { Measurement } from '../../src/record/schema';
import { judge, showLimits, showMeasurement } from '../../src/record/verdicts';
import { linearScale, withoutOverlap } from './scale';

const WIDTH = 300;
const PLACES = { inside: 'meets', outside: 'breaks', unclear: 'straddles' } as const;

const hasLimit = ({ min, max }: Measurement): boolean => min !== undefined || max !== undefined;

function ErrorBar({ measurement }: { measurement: Measurement }): VNode {
  const { value, uncertainty, min, max } = measurement;
  const limits = [min, max].filter((limit) => limit !== undefined);
  // With one limit, only the distance from zero gives the margin a size.
  const points = [value - uncertainty, value + uncertainty, ...limits, ...(limits.length === 1 ? [0] : [])];
  const [low, high] = [Math.min(...points), Math.max(...points)];
  const margin = (high - low || 1) * 0.15;
  const { at } = linearScale(low === 0 ? 0 : low - margin, high + margin, 6, WIDTH - 6);
  const [left, right] = [min === undefined ? 6 : at(min), max === undefined ? WIDTH - 6 : at(max)];
  const [from, to] = [at(value - uncertainty), at(value + uncertainty)];
  const labels = [...limits, ...(low === 0 ? [0] : [])].map((limit) => ({ x: at(limit), text: String(limit) }));
  return (
    <svg
      viewBox={`0 0 ${WIDTH} 26`}
      class={`bar ${judge(measurement)}`}
      role="img"
      aria-label={`${showMeasurement(measurement)} against ${showLimits(measurement)}`}
    >
      <path class="track" d={`M6 2H${WIDTH - 6}V14H6z`} />
      <path class="allowed" d={`M${left} 2H${right}V14H${left}z`} />
      <path class="limit" d={limits.map((limit) => `M${at(limit)} 0V16`).join('')} />
      <path class="whisker" d={`M${from} 3v10M${from} 8H${to}M${to} 3v10`} />
      <circle cx={at(value)} cy={8} r={2.8} />
      {withoutOverlap(labels).map(({ x, text }) => (
        <text x={x} y={25} class="mid soft">
          {text}
        </text>
      ))}
    </svg>
  );
}

export function Measurements({ measurements }: { measurements: readonly Measurement[] }): VNode {
  return (
    <table class="measurements">
      {measurements.map((each) => (
        <tr>
          <td>{each.name}</td>
          <td>
            <b>{showMeasurement(each)}</b>
          </td>
          <td class="soft">{hasLimit(each) ? `${PLACES[judge(each)]} the limit: ${showLimits(each)}` : 'no limit'}</td>
          <td>{hasLimit(each) && <ErrorBar measurement={each} />}</td>
        </tr>
      ))}
    </table>
  );
}
