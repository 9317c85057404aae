import { realpathSync } from 'node:fs';
import { basename, dirname, extname } from 'node:path';
import { InputError, fieldOf } from '../errors';
import { JsonFile } from '../input/json-file';
import { locate } from '../input/shipped';
import { suggestion } from '../input/suggest';
import { validate } from '../input/validate';
import { CLASSES } from '../protocol/classes';
import { COMMANDS, isPrivate } from '../protocol/headers';
import { type Profile, type ProfileFile, ProfileSchema, SECTIONS } from './schema';

const MAX_EXTENDS = 16;

function keysOf(profile: ProfileFile): string[] {
  return Object.entries(profile).flatMap(([key, value]) => [
    key,
    ...(SECTIONS.some((section) => section === key) ? Object.keys(value).map((inner) => `${key}.${inner}`) : []),
  ]);
}

function withoutKeys(base: ProfileFile, drop: readonly string[], file: JsonFile): ProfileFile {
  const kept = structuredClone(base);
  drop.forEach((key, i) => {
    if (!keysOf(base).includes(key))
      throw file.error(['drop', i], `"${key}" is not inherited. ${suggestion(key, keysOf(base))}`);
    const [outer = '', inner] = key.split('.');
    Reflect.deleteProperty(inner ? (fieldOf(kept, outer) ?? {}) : kept, inner ?? outer);
  });
  return kept;
}

function inherit(parent: ProfileFile, own: ProfileFile, file: JsonFile): ProfileFile {
  if (parent.class && own.class && parent.class !== own.class) {
    throw file.error(['class'], `the profile extended is for a ${parent.class}. Extend one of the same class.`);
  }
  const base = withoutKeys(parent, own.drop ?? [], file);
  const listed = own.headers ?? base.headers;
  const change = (['addHeaders', 'removeHeaders'] as const).find((key) => own[key]);
  if (change && !listed)
    throw file.error([change], 'there is no list of headers to change. Give the whole list as "headers".');
  const headers =
    listed &&
    [...new Set([...listed, ...(own.addHeaders ?? [])])].filter((header) => !own.removeHeaders?.includes(header));
  const sections = Object.fromEntries(SECTIONS.map((section) => [section, { ...base[section], ...own[section] }]));
  return {
    ...base,
    ...own,
    ...sections,
    id: own.id,
    headers,
    assumed: [...(base.assumed ?? []), ...(own.assumed ?? [])],
  };
}

function checkMeaning(own: ProfileFile, file: JsonFile): void {
  for (const [header, { effect, coins }] of Object.entries(own.privateHeaders ?? {})) {
    if (!isPrivate(Number(header)))
      throw file.error(['privateHeaders', header], "a maker's own headers are 20 to 99. Remove this one.");
    if (effect === 'payout' && !coins)
      throw file.error(['privateHeaders', header], 'a payout needs "coins", the most that it can pay.');
  }
  for (const header of Object.keys(own.replies ?? {})) {
    if (COMMANDS.get(Number(header))?.effect !== 'read')
      throw file.error(['replies', header], 'this is not a standard harmless read. Remove it.');
  }
  const ranges = [
    ['bill', 'escrowTimeoutMs', own.bill?.escrowTimeoutMs],
    ['hopper', 'coinsPerSecond', own.hopper?.coinsPerSecond],
  ] as const;
  for (const [section, key, range] of ranges) {
    if (range && range[0] > range[1]) throw file.error([section, key], 'the smaller value must come first.');
  }
}

function read(file: JsonFile, children: readonly string[]): ProfileFile {
  const own = validate(file, ProfileSchema);
  checkMeaning(own, file);
  if (own.extends === undefined) return inherit({}, own, file);
  const chain = [...children, realpathSync(file.path)];
  if (chain.length > MAX_EXTENDS)
    throw file.error(['extends'], `the chain is over the limit of ${MAX_EXTENDS} profiles. Shorten it.`);
  let parent: JsonFile;
  try {
    parent = new JsonFile(locate('profile', own.extends.replaceAll('\\', '/'), dirname(file.path)));
  } catch (error) {
    throw error instanceof InputError ? file.error(['extends'], error.message) : error;
  }
  if (chain.includes(realpathSync(parent.path))) {
    const circle = [...chain, parent.path].map((path) => basename(path)).join(' → ');
    throw file.error(['extends'], `this is circular (${circle}). Remove one "extends".`);
  }
  return inherit(read(parent, chain), own, file);
}

/** Loads a shipped profile by id, or a file, and resolves what it extends. */
export function loadProfile(reference: string): Profile {
  const file = new JsonFile(locate('profile', reference));
  const merged = read(file, []);
  if (!merged.class) throw file.error([], '"class" is missing. Add it, or extend a profile such as "generic-hopper".');
  const fileName = basename(file.path, extname(file.path))
    .replace(/[^\w.-]+/g, '-')
    .replace(/^\W+/, '');
  const id = (merged.id ?? (fileName || 'device')).toLowerCase();
  const own = Object.keys(merged.privateHeaders ?? {}).map(Number);
  return {
    ...(merged as Pick<Profile, (typeof SECTIONS)[number] | 'assumed'>),
    id,
    name: merged.name ?? id,
    class: merged.class,
    address: merged.address ?? CLASSES[merged.class].address,
    checksum: merged.checksum ?? 'auto',
    twin: merged.twin ?? `generic-${merged.class}`,
    headers: merged.headers && [...new Set([...merged.headers, ...own])],
  };
}
