import { shippedChecks } from '../../bin/wiring/catalogue';
import { dryRun } from '../../bin/wiring/dry-run';
import { simulatedSite } from '../../bin/wiring/simulated-site';
import { Bus } from '../../src/link/bus';
import { loadProfile } from '../../src/profile/load';
import { Brake } from '../../src/runner/brake';

export const CHECKS = shippedChecks();
export const only = (...prefixes) => CHECKS.filter(({ id }) => prefixes.some((prefix) => id.startsWith(prefix)));

/** A check written in a test. */
export const own = (body, spec = {}) => ({
  id: 'test.own',
  level: 'required',
  source: 'A test',
  rule: 'A rule.',
  body,
  ...spec,
});

/** Runs checks on twins in virtual time. `prepare` may tamper with the site first; the rest are simulation options. */
export async function simulate(profiles, { checks = CHECKS, settings = {}, prepare = undefined, ...options } = {}) {
  const loaded = [profiles].flat().map((profile) => (typeof profile === 'string' ? loadProfile(profile) : profile));
  const site = simulatedSite(loaded, options);
  const trace = [];
  await prepare?.(site, site.simulation.twins[0]);
  const traces = loaded.map(() => ({ add: (entry) => trace.push(entry), flush: () => undefined }));
  const records = await dryRun(site, loaded, checks, settings, traces);
  const { twins } = site.simulation;
  return { records, record: records[0], check: records[0].checks[0], twins, twin: twins[0], trace, site };
}

/** The verdict of each check by its id, keeping only some verdicts if they are named. */
export const verdicts = (record, ...kinds) =>
  Object.fromEntries(
    record.checks
      .filter(({ verdict }) => kinds.length === 0 || kinds.includes(verdict))
      .map(({ id, verdict }) => [id, verdict]),
  );

export const findings = (record) => verdicts(record, 'fail', 'warn', 'error');

/** The requests with one header that a trace holds. */
export const sent = (trace, header) =>
  trace.filter(({ kind, bytes }) => kind === 'tx' && parseInt(bytes.split(' ')[3], 16) === header);

export function seeded(seed) {
  let state = seed * 7919 + 1;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** A second run on the twins that a first one left, as after a crash. */
export const again = ({ site }, id, checks, settings = {}) => {
  const { clock, transport } = site.bus;
  return dryRun(
    { ...site, bus: new Bus(transport, clock), brake: new Brake(clock) },
    [loadProfile(id)],
    checks,
    settings,
  ).then(([record]) => record);
};

/** What some reads return in such a run. */
export async function readBack(first, id, requests) {
  const data = [];
  await again(first, id, [
    own(async ({ device }) => {
      for (const [header, ...bytes] of requests) data.push(await device.read(header, bytes));
    }),
  ]);
  return data;
}

export const withoutLines = (site, ...names) => {
  const { wire } = site;
  site.wire = async () =>
    (await wire()).map((wiring) => (names.forEach((name) => wiring.rig.lines.delete(name)), wiring));
};
