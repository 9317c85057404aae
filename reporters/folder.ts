import type { KeyObject } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { atPath, toJson, writeAtomically } from '../src/files';
import { RECORD_FILE, TRACE_FILE } from '../src/record/read';
import type { RunRecord } from '../src/record/schema';
import { overviewHtml } from './html/overview';
import { reportHtml } from './html/report';
import { junitXml } from './junit';
import { hashFolder, writeManifest } from './manifest';
import { NO_EVIDENCE, readEvidence } from './trace/read';

export const JUNIT_FILE = 'junit.xml';
export const REPORT_FILE = 'report.html';
export const OVERVIEW_FILE = 'overview.html';

/** The text of each report by its file name, from a record and the trace in its folder. `doubt` heads the page. */
export function drawReports(folder: string, record: RunRecord, doubt?: string): Map<string, string> {
  // A soak's trace is millions of like polls, and its record already sums them up.
  const evidence = record.soak ? NO_EVIDENCE : readEvidence(join(folder, TRACE_FILE));
  return new Map([
    [JUNIT_FILE, junitXml(record)],
    [REPORT_FILE, reportHtml(record, evidence, doubt)],
  ]);
}

/** Completes a device's folder, whose trace is already closed. */
export function writeDeviceFolder(folder: string, record: RunRecord, signingKey?: KeyObject): void {
  mkdirSync(folder, { recursive: true });
  // The record goes first: if anything stops the rest, `report` can draw it from this.
  writeAtomically(join(folder, RECORD_FILE), toJson(record));
  for (const [name, text] of drawReports(folder, record)) writeAtomically(join(folder, name), text);
  writeManifest(folder, hashFolder(folder), signingKey);
}

/** Writes the page of devices against checks, and returns its path. */
export function writeOverview(folder: string, devices: readonly { folder: string; record: RunRecord }[]): string {
  const columns = devices.map((device) => ({
    record: device.record,
    href: relative(folder, join(device.folder, REPORT_FILE)).split(sep).map(encodeURIComponent).join('/'),
  }));
  const path = join(folder, OVERVIEW_FILE);
  const html = overviewHtml(columns);
  atPath(path, () => {
    mkdirSync(folder, { recursive: true });
    writeAtomically(path, html);
  });
  return path;
}
