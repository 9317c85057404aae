import type { VNode } from 'preact';
import type { Measurement } from '../../src/record/schema';
import { judge, showLimits, showMeasurement } from '../../src/record/verdicts';
import { linearScale, withoutOverlap } from './scale';

const WIDTH = 300;
const PLACES = { inside: 'within', outside: 'outside', unclear: 'straddles' } as const;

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
      viewBox={`0 0 ${WIDTH} 32`}
      class={`bar ${judge(measurement)}`}
      role="img"
      aria-label={`${showMeasurement(measurement)} against ${showLimits(measurement)}`}
    >
      <path class="track" d={`M6 3H${WIDTH - 6}V17H6z`} />
      <path class="allowed" d={`M${left} 3H${right}V17H${left}z`} />
      <path class="limit" d={limits.map((limit) => `M${at(limit)} 1V20`).join('')} />
      <path class="whisker" d={`M${from} 5v10M${from} 10H${to}M${to} 5v10`} />
      <circle cx={at(value)} cy={10} r={2.8} />
      {withoutOverlap(labels).map(({ x, text }) => (
        <text x={x} y={30} class="mid soft">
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
            <div class="soft">{hasLimit(each) ? `${PLACES[judge(each)]} limit: ${showLimits(each)}` : 'no limit'}</div>
          </td>
          <td>{hasLimit(each) && <ErrorBar measurement={each} />}</td>
        </tr>
      ))}
    </table>
  );
}
