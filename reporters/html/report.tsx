import type { RunRecord } from '../../src/record/schema';
import { deviceName, showDate } from '../names';
import type { Evidence } from '../trace/read';
import { Checks } from './checks';
import { Conditions, Key } from './conditions';
import { Coverage } from './coverage';
import { page, printableRecord, statusInWords } from './parts';
import { ReplyTimes } from './reply-times';
import { Soak } from './soak';
import { DesignRules, Findings, Heading } from './summary';

export function reportHtml(raw: RunRecord, evidence: Evidence): string {
  const record = printableRecord(raw);
  const { simulated, soak } = record;
  const status = `${statusInWords(record)}${simulated ? ' (simulated)' : ''}`;
  return page(
    {
      title: `${status} · ${deviceName(record)} · ${showDate(record.startedAt)}`,
      warning: simulated ? 'SIMULATED RUN: no real device was tested' : undefined,
    },
    <>
      {simulated && (
        <div class="watermark" aria-hidden="true">
          SIMULATED
        </div>
      )}
      <Heading record={record} />
      <main>
        {soak ? <Soak soak={soak} /> : <DesignRules record={record} />}
        <Findings record={record} />
        <nav>
          {!soak && <a href="#untested">What was not tested</a>}
          <a href="#conditions">Bench and conditions</a>
          <a href="#checks">Every check</a>
          {record.headers.replyTimes.length > 0 && <a href="#reply-times">Reply times</a>}
          <a href="#key">How to read this report</a>
        </nav>
        {!soak && <Coverage record={record} />}
        <Conditions record={record} />
        <Checks record={record} evidence={evidence} />
        <ReplyTimes record={record} />
        <Key />
      </main>
    </>,
  );
}
