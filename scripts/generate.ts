import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BenchSchema } from '../src/bench/schema';
import { toJson } from '../src/files';
import { PACKAGE_ROOT } from '../src/package';
import { ProfileSchema } from '../src/profile/schema';
import { RecordSchema } from '../src/record/schema';
import { WaiversSchema } from '../src/runner/waivers';
import { checksPage } from './checks-page';

/** The files that are derived from the code, by their paths in the package. A test holds them to it. */
export function generatedFiles(): Map<string, string> {
  const schemas = { profile: ProfileSchema, bench: BenchSchema, waivers: WaiversSchema, run: RecordSchema };
  return new Map([
    ...Object.entries(schemas).map(
      ([name, schema]) =>
        [
          `fixtures/schemas/${name}.schema.json`,
          toJson({ $schema: 'http://json-schema.org/draft-07/schema#', ...schema }),
        ] as const,
    ),
    ['docs/checks.md', checksPage()],
  ]);
}

if (require.main === module) for (const [path, text] of generatedFiles()) writeFileSync(join(PACKAGE_ROOT, path), text);
