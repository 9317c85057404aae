import type { RunRecord } from '../../src/record/schema';
import { printable } from '../../src/text';
import { deviceName, showDate, statusInWords } from '../names';
import type { Evidence } from '../trace/read';
import { Checks } from './checks';
import { Conditions, Key } from './conditions';
import { Coverage } from './coverage';
import { Notice, page, printableRecord } from './parts';
import { ReplyTimes } from './reply-times';
import { Soak } from './soak';
import { DesignRules, Findings, Heading } from './summary';

export function reportHtml(raw: RunRecord, evidence: Evidence, doubt?: string): string {
  const record = printableRecord(raw);
  const { simulated, soak } = record;
  const status = `${statusInWords(record)}${simulated ? ' (simulated)' : ''}`;
  return page(
    {
      title: `${status} · ${deviceName(record)} · ${showDate(record.startedAt)}`,
      warning: simulated ? 'SIMULATED RUN: no real device was tested' : undefined,
      watermark: simulated,
    },
    <>
      <Heading record={record} doubt={doubt && printable(doubt)} />
      <main>
        {soak ? <Soak soak={soak} /> : <DesignRules record={record} />}
        <Findings record={record} />
        {record.leftChanged.length > 0 && (
          <Notice tone="warn" title="Not put back on the device:" text={`${record.leftChanged.join('; ')}.`} />
        )}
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
