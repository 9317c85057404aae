import type { VNode } from 'preact';
import { headerName } from '../../src/protocol/headers';
import type { RunRecord } from '../../src/record/schema';
import { round } from '../../src/text';
import { Section } from './parts';
import { logScale } from './scale';

const WIDTH = 240;

export function ReplyTimes({ record }: { record: RunRecord }): VNode | null {
  const rows = record.headers.replyTimes.toSorted((a, b) => b.header - a.header);
  if (rows.length === 0) return null;
  const low = Math.min(...rows.map(({ minMs }) => minMs));
  const { at, ticks } = logScale(low, Math.max(...rows.map(({ maxMs }) => maxMs)), 14, WIDTH - 18);
  const grid = ticks.map((tick) => `M${at(tick)} 0v18`).join('');
  return (
    <Section id="reply-times" title="Reply times by header">
      <p class="soft">In milliseconds. Each line runs from the fastest reply to the slowest; its dot is the median.</p>
      <table class="times">
        <thead>
          <tr>
            <th>Header</th>
            {['Replies', 'Min', 'Median', 'Max'].map((title) => (
              <th class="number">{title}</th>
            ))}
            <th class="plot">
              <svg viewBox={`0 0 ${WIDTH} 18`} role="img" aria-label="Logarithmic scale in milliseconds">
                {ticks.map((tick) => (
                  <text x={at(tick)} y={12} class="mid soft">
                    {tick}
                  </text>
                ))}
              </svg>
            </th>
          </tr>
        </thead>
        {rows.map(({ header, count, minMs, medianMs, maxMs }) => (
          <tr>
            <td>
              <code>{header}</code> {headerName(header)}
            </td>
            <td class="number">{count}</td>
            {[minMs, medianMs, maxMs].map((ms) => (
              <td class="number">{round(ms).toFixed(1)}</td>
            ))}
            <td class="plot">
              <svg viewBox={`0 0 ${WIDTH} 18`} aria-hidden="true">
                <path class="grid" d={grid} />
                <path class="spread" d={`M${at(minMs)} 9H${at(maxMs)}`} />
                <circle cx={at(medianMs)} cy={9} r={3} />
              </svg>
            </td>
          </tr>
        ))}
      </table>
    </Section>
  );
}
