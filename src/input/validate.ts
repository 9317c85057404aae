import type { Static, TSchema } from '@sinclair/typebox';
import Ajv, { type ErrorObject } from 'ajv';
import { InputError, fieldOf } from '../errors';
import { printable } from '../text';
import type { JsonFile, JsonPath } from './json-file';
import { FORMAT_VERSION, HEX_NUMBER } from './schema';
import { suggestion } from './suggest';

const MAX_REPORTED = 8;
const ajv = new Ajv({
  allErrors: true,
  verbose: true,
  strict: false,
  validateSchema: false,
  meta: false,
  // Inlined, a bench's line would be compiled once for each of its 140 names, which takes seconds.
  inlineRefs: false,
  code: { optimize: false },
});

const TYPES: Readonly<Record<string, string>> = {
  number: 'a number, with no quotes or unit',
  boolean: 'true or false, with no quotes',
  string: 'text in double quotes',
  array: 'a list in [ ]',
  object: 'keys and values in { }',
};

interface Shape {
  readonly $ref?: string;
  readonly definitions?: Readonly<Record<string, Shape>>;
  readonly type?: string | readonly string[];
  readonly enum?: readonly unknown[];
  readonly pattern?: string;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly description?: string;
  readonly items?: Shape;
  readonly properties?: Readonly<Record<string, Shape>>;
  readonly propertyNames?: Shape;
  readonly additionalProperties?: Shape | false;
}

/** Turns what people type into the one form that the code reads: numbers for "0xA5", and the schema's letter case. */
function normalise(file: JsonFile, root: Shape, value: unknown, given: Shape | undefined, at: JsonPath): unknown {
  const shape = given?.$ref ? root.definitions?.[given.$ref.replace('#/definitions/', '')] : given;
  if (typeof value === 'string') {
    if (shape?.pattern === HEX_NUMBER && /^(\d+|0x[\da-f]+)$/i.test(value.trim())) return Number(value);
    // With three decimals, the point may have been meant to mark thousands.
    if (shape?.type === 'number' && /^\d+(\.\d\d?)?$/.test(value.trim())) return Number(value);
    return shape?.enum?.find((choice) => String(choice).toLowerCase() === value.trim().toLowerCase()) ?? value;
  }
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item, i) => normalise(file, root, item, shape?.items, [...at, i]));
  const entries = new Map<string, unknown>();
  for (const [key, item] of Object.entries(value)) {
    const name = shape?.propertyNames && /^(\d+|0x[\da-f]+)$/i.test(key) ? String(Number(key)) : key;
    if (entries.has(name)) throw file.error([...at, key], `${name} is repeated in another notation. Keep one of them.`);
    entries.set(
      name,
      normalise(file, root, item, shape?.properties?.[key] ?? (shape?.additionalProperties || undefined), [...at, key]),
    );
  }
  return Object.fromEntries(entries);
}

function explain(file: JsonFile, error: ErrorObject): InputError {
  const at = error.instancePath
    .split('/')
    .slice(1)
    .map((part) => part.replaceAll('~1', '/').replaceAll('~0', '~'));
  const path: (string | number)[] = [];
  at.reduce((parent: unknown, key) => {
    path.push(Array.isArray(parent) ? Number(key) : key);
    return fieldOf(parent, key);
  }, file.value);
  const shape = error.parentSchema as Shape;
  const found = printable(JSON.stringify(error.data).slice(0, 60));
  if (error.keyword === 'additionalProperties') {
    const key = String(error.params.additionalProperty);
    return file.error([...path, key], `unknown key. ${suggestion(key, Object.keys(shape.properties ?? {}))}`);
  }
  if (error.keyword === 'required')
    return file.error(path, `"${String(error.params.missingProperty)}" is missing. Add it.`);
  if (error.keyword === 'enum')
    return file.error(
      path,
      `${found} is not allowed. ${suggestion(found.replaceAll('"', ''), (shape.enum ?? []).map(String))}`,
    );
  if (error.propertyName !== undefined)
    return file.error([...path, error.propertyName], 'this key must be a number from 0 to 255.');
  if (error.data === null && typeof path.at(-1) === 'string')
    return file.error(path, 'null is not allowed. Give a value, or leave the key out.');
  if (shape.pattern === HEX_NUMBER) {
    return file.error(
      path,
      `${found} is not allowed. Write a whole number from ${shape.minimum} to ${shape.maximum}, bare or as "0x…".`,
    );
  }
  const types = [shape.type ?? []].flat().map((type) => TYPES[type] ?? type);
  const rules: Partial<Record<string, string>> = {
    pattern: 'has the wrong form',
    type: `must be ${types.join(', or ')}`,
  };
  const rule = rules[error.keyword] ?? error.message ?? 'is not allowed';
  return file.error(path, `${found} ${rule}. ${shape.description ?? ''}`.trim());
}

/** Checks a file against its schema, and returns its content in normal form. */
export function validate<T extends TSchema>(file: JsonFile, schema: T): Static<T> {
  const version = fieldOf(file.value, 'formatVersion');
  if (typeof version === 'number' && version > FORMAT_VERSION) {
    throw file.error(
      ['formatVersion'],
      `version ${version} is newer than this program, which reads version ${FORMAT_VERSION}. Update cctalk-hil.`,
    );
  }
  const value = normalise(file, schema, file.value, schema, []);
  const isValid = ajv.compile(schema);
  if (isValid(value)) return value;
  const errors = (isValid.errors ?? []).filter(({ keyword }) => keyword !== 'propertyNames').slice(0, MAX_REPORTED);
  throw new InputError([...new Set(errors.map((error) => explain(file, error).message))].join('\n'));
}
