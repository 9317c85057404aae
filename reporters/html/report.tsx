import { render } from 'preact-render-to-string';
import type { RunRecord } from '../../src/record/schema';
import type { Evidence } from '../trace/read';

export const reportHtml = (record: RunRecord, evidence: Evidence): string =>
  render(<p title={evidence.flaw}>{record.status}</p>);
