import fc from 'fast-check';
import { condense } from '../../reporters/trace/condense';
import type { Step } from '../../reporters/trace/steps';

const stepsOf = (letters: string): Step[] => [...letters].map((text, t) => ({ kind: 'event', t, text }));

test('a loop is shown once', () => {
  const steps = stepsOf('xabababy');
  expect(condense(steps, 16)).toEqual([...steps.slice(0, 3), { kind: 'gap', period: 2, hidden: 4 }, steps[7]]);
});

test('every step is either shown or counted as hidden', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom('a', 'b', 'c'), maxLength: 200, size: 'max' }), (letters) => {
      const rows = condense(stepsOf(letters), 16);
      expect(rows.reduce((sum, row) => sum + (row.kind === 'gap' ? row.hidden : 1), 0)).toBe(letters.length);
      expect(rows.length).toBeLessThanOrEqual(21);
    }),
    { seed: 1 },
  );
});
