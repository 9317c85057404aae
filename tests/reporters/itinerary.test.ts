import { Itinerary } from '../../reporters/itinerary';

function walk(steps: Record<string, [ms: number, pieces: number]>, extraMs = 0) {
  const soFar = { ms: 0, pieces: 0 };
  const itinerary = new Itinerary(
    Object.entries(steps).map(([id, [ms, pieces]]) => [id, { ms, pieces }]),
    () => ({ ...soFar }),
    extraMs,
  );
  const pass = (ms: number, pieces = 0) => Object.assign(soFar, { ms: soFar.ms + ms, pieces: soFar.pieces + pieces });
  const take = (id: string, ms: number, pieces = 0, decided = true) => {
    itinerary.begin(id);
    pass(ms, pieces);
    itinerary.end(decided);
  };
  return { itinerary, pass, take };
}

test('the time left follows the pace so far, but not one long pause or a check that was cut short', () => {
  const { itinerary, take } = walk({ a: [60_000, 0], b: [1000, 0], c: [90_000, 0], d: [60_000, 0] });
  expect([itinerary.leftMs, itinerary.begin('other')]).toEqual([211_000, false]);
  take('a', 180_000);
  expect([itinerary.stepsAhead, itinerary.leftMs]).toEqual([3, 302_000]);
  take('b', 3_600_000);
  take('c', 10, 0, false);
  expect(itinerary.leftMs).toBeCloseTo(121_500, -3);
});

test('the first notes show what the rest will take, and leave the other checks as they were', () => {
  const { itinerary, take } = walk(
    { a: [500, 1], b: [500, 1], c: [500, 1], wrap: [50_000, 100], link: [9000, 0] },
    4500,
  );
  expect(itinerary.leftMs).toBe(524_000);
  take('a', 12_500, 1);
  take('b', 12_500, 1);
  take('c', 600_000, 1);
  expect(itinerary.leftMs).toBe(1_259_000);
});

test('a long check is timed by its own coins as it goes', () => {
  const { itinerary, pass } = walk({ wrap: [25_000, 250] });
  itinerary.begin('wrap');
  pass(50_000, 50);
  expect(itinerary.leftMs).toBeCloseTo(200_000, -4);
});
