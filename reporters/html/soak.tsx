import type { VNode } from 'preact';
import { headerLabel } from '../../src/protocol/headers';
import type { SoakRecord } from '../../src/record/schema';
import { round } from '../../src/text';
import { Facts, Section } from './parts';
import { withoutOverlap } from './scale';

const WIDTH = 720;
const EDGE = 20;
const FLOOR = 120;
const TALLEST = 104;

function Histogram({ soak: { histogram, lateAfterMs } }: { soak: SoakRecord }): VNode | null {
  const most = histogram.reduce((top, { count }) => Math.max(top, count), 0);
  if (most <= 0) return null;
  const step = (WIDTH - 2 * EDGE) / histogram.length;
  const bins = histogram.map(({ upToMs, count }, index) => ({
    upToMs,
    count,
    left: round(EDGE + index * step),
    // On a linear scale one slow reply in a million, which is what a soak looks for, would not show.
    height: count > 0 ? round((TALLEST * Math.log1p(count)) / Math.log1p(most)) : 0,
    late: (histogram[index - 1]?.upToMs ?? 0) >= lateAfterMs,
  }));
  const counts = bins
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count)
    .map(({ left, height, count }) => ({ x: round(left + step / 2), y: round(FLOOR - height - 4), text: `${count}` }));
  const edges = bins.map(({ left, upToMs }) => ({ x: round(left + step), y: FLOOR + 14, text: `${upToMs}` }));
  return (
    <figure class="histogram">
      <svg viewBox={`0 0 ${WIDTH} ${FLOOR + 20}`} role="img" aria-label="Histogram of reply times">
        {bins.map(({ left, height, late }) => (
          <rect
            class={late ? 'late' : ''}
            x={left}
            y={round(FLOOR - height)}
            width={round(step * 0.96)}
            height={height}
          />
        ))}
        <path class="limit" d={`M${EDGE} ${FLOOR}H${WIDTH - EDGE}`} />
        {[...withoutOverlap(counts), ...withoutOverlap(edges)].map(({ x, y, text }) => (
          <text x={x} y={y} class="mid">
            {text}
          </text>
        ))}
      </svg>
      <figcaption>
        Replies by reply time in milliseconds. Heights are logarithmic, and a bin wholly past {lateAfterMs} ms is amber.
      </figcaption>
    </figure>
  );
}

export function Soak({ soak }: { soak: SoakRecord }): VNode {
  const counters = soak.deviceCounters;
  const share = (amount: number): string =>
    amount && soak.exchanges
      ? `${amount} (${Number(((100 * amount) / soak.exchanges).toPrecision(2))} %)`
      : `${amount}`;
  return (
    <Section id="soak" title="Soak figures">
      <Facts
        columns
        facts={[
          ['Command', headerLabel(soak.header)],
          ['Exchanges', soak.exchanges],
          ['Lost replies', share(soak.lost)],
          ['Damaged replies', share(soak.damaged)],
          [`Later than ${soak.lateAfterMs} ms`, share(soak.late)],
          ['Bus busy', `${round(soak.busyShare * 100)} % of the time`],
          ['Planned restarts', soak.cycles],
          ['Unexpected resets', soak.unexpectedResets ?? 'the device offers no way to tell'],
          [
            "Device's counters",
            counters &&
              `timeouts ${counters.timeouts}, bytes ignored ${counters.bytesIgnored}, bad checksums ${counters.badChecksums}`,
          ],
        ]}
      />
      <Histogram soak={soak} />
    </Section>
  );
}
