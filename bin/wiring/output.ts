import type { KeyObject } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { ConsoleReporter } from '../../reporters/console';
import { JUNIT_FILE, OVERVIEW_FILE, REPORT_FILE, writeDeviceFolder, writeOverview } from '../../reporters/folder';
import { MANIFEST_FILE, SIGNATURE_FILE, loadSigningKey } from '../../reporters/manifest';
import { BenchError, type BenchLost, fieldOf, messageOf } from '../../src/errors';
import { atPath } from '../../src/files';
import { FileTrace } from '../../src/link/trace';
import type { Profile } from '../../src/profile/schema';
import { RECORD_FILE, TRACE_FILE } from '../../src/record/read';
import type { RunRecord } from '../../src/record/schema';

/** Makes a folder that did not exist, even if another run starts in the same second. */
function newDatedFolder(): string {
  mkdirSync('reports', { recursive: true });
  const name = join('reports', new Date().toISOString().slice(0, 19).replace('T', '_').replaceAll(':', '-'));
  for (let n = 1; ; n++) {
    const path = n === 1 ? name : `${name}_${n}`;
    try {
      mkdirSync(path);
      return path;
    } catch (error) {
      if (fieldOf(error, 'code') !== 'EEXIST') throw error;
    }
  }
}

/** The folder of a run, with one folder and one open trace for each device. */
export class Output {
  readonly #key: KeyObject | undefined;
  #root: string | undefined;
  #devices: { folder: string; trace: FileTrace }[] = [];

  constructor(options: { out?: string; sign?: string }) {
    this.#key = options.sign === undefined ? undefined : loadSigningKey(options.sign);
    const root = (this.#root = options.out);
    if (root !== undefined) atPath(root, () => mkdirSync(root, { recursive: true }));
  }

  open(profiles: readonly Profile[], onError: (error: BenchLost) => void): FileTrace[] {
    const root = (this.#root ??= atPath('reports', newDatedFolder));
    this.#devices = profiles.map(({ id, address }) => {
      const folder = join(root, profiles.filter((other) => other.id === id).length > 1 ? `${id}-${address}` : id);
      return atPath(folder, () => {
        mkdirSync(folder, { recursive: true });
        // If this run is killed, an earlier run's verdicts must not pass for its own.
        for (const name of [RECORD_FILE, JUNIT_FILE, REPORT_FILE, MANIFEST_FILE, SIGNATURE_FILE])
          rmSync(join(folder, name), { force: true });
        rmSync(join(root, OVERVIEW_FILE), { force: true });
        return { folder, trace: new FileTrace(join(folder, TRACE_FILE), onError) };
      });
    });
    return this.#devices.map(({ trace }) => trace);
  }

  /** Prints each device's summary, and writes its reports. */
  write(records: readonly RunRecord[], reporter: ConsoleReporter): void {
    const written = this.#devices.flatMap(({ folder, trace }, i) => {
      trace.close();
      const record = records[i];
      if (record) reporter.summary(record, join(folder, REPORT_FILE));
      return record ? [{ folder, record }] : [];
    });
    try {
      for (const { folder, record } of written) writeDeviceFolder(folder, record, this.#key);
      if (written.length > 1 && this.#root !== undefined)
        reporter.heading(`Overview: ${writeOverview(this.#root, written)}`);
    } catch (error) {
      throw new BenchError(`${this.#root}: the reports could not be written (${messageOf(error)}). Check the disk.`);
    }
  }
}
