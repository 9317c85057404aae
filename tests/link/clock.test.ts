import { RealClock } from '../../src/link/clock';

beforeEach(() => jest.useFakeTimers({ doNotFake: ['performance'] }));
afterEach(() => jest.useRealTimers());

test('a host stall counts against what it overlapped, and against nothing that began after it', () => {
  let now = 0;
  jest.spyOn(performance, 'now').mockImplementation(() => now);
  const clock = new RealClock();
  const tickAt = (time) => {
    now = time;
    jest.advanceTimersByTime(5);
  };

  tickAt(5);
  now = 810;
  expect([clock.stallSince(5), clock.stallSince(809)]).toEqual([800, 1]);
  tickAt(810);
  tickAt(815);
  expect([clock.stallSince(5), clock.stallSince(809), clock.stallSince(812)]).toEqual([800, 1, 0]);
  clock.stop();
});
