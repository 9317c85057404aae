import { Host } from './host';

function opened(id: string): Host {
  const host = new Host(id);
  host.read(231, [255, 255]);
  host.read(228, [1]);
  host.read(id.includes('bill') ? 159 : 229);
  return host;
}

function feed(host: Host, line: 'coin1' | 'coin2' = 'coin1'): readonly number[] {
  host.pulse(line);
  return host.read(229).slice(1, 3);
}

describe('coin acceptors', () => {
  test('the watchdog closes the X6 after a second, and a poll opens it again', () => {
    const host = opened('azkoyen-x6');
    host.wait(900);
    expect(feed(host)).toEqual([1, 1]);
    host.wait(1000);
    expect(feed(host, 'coin2')).toEqual([0, 129]);
    expect(feed(host, 'coin2')).toEqual([2, 1]);
  });

  test('a coin takes the first of its paths that is open, or else the default path', () => {
    const host = opened('azkoyen-x6');
    host.read(210, [1, 2, 3, 4, 2]);
    host.read(189, [5]);
    const pathWith = (overrides: number) => (host.read(222, [overrides]), feed(host)[1]);
    expect([0b1110, 0b1100, 0b1000, 0].map(pathWith)).toEqual([2, 3, 4, 5]);
  });

  test('the accept limit and the next-coin mask each stop the second coin', () => {
    for (const [header, data] of [
      [135, [1]],
      [162, [1, 0, 255, 0, 0, 255]],
    ] as const) {
      const host = opened('generic-coin-acceptor');
      host.read(header, data);
      expect([feed(host), feed(host)]).toEqual([
        [1, 1],
        [0, 2],
      ]);
    }
  });

  test("the X6's counters survive a reset only as far as they were saved", () => {
    const host = opened('azkoyen-x6');
    feed(host);
    host.read(198);
    feed(host);
    expect(host.read(225)).toEqual([2, 0, 0]);
    host.reset();
    expect(host.read(225)).toEqual([1, 0, 0]);
  });

  test('an X6 with a PIN answers only polls until it is entered, after each reset', () => {
    const host = new Host('azkoyen-x6', { pin: [1, 2, 3, 4] });
    host.read(218, [9, 9, 9, 9]);
    expect([host.ask(254)?.header, host.ask(246)]).toEqual([0, undefined]);
    host.read(218, [1, 2, 3, 4]);
    host.reset();
    expect(host.ask(246)).toBeUndefined();
  });
});

describe('the bill validator', () => {
  test('inhibits itself 5 s after the last poll, and waits for header 228', () => {
    const host = opened('generic-bill-validator');
    host.wait(4900);
    expect(host.twin.showsReadyLamp).toBe(true);
    host.wait(200);
    expect([host.read(159)[0], host.read(227), host.twin.showsReadyLamp]).toEqual([1, [0], false]);
    host.read(228, [1]);
    expect(host.twin.showsReadyLamp).toBe(true);
  });

  test('gives a note back 30 s after it was held, or after the wait was extended', () => {
    const host = opened('generic-bill-validator');
    host.pulse('bill1');
    host.wait(20_000);
    host.read(154, [255]);
    host.wait(29_000);
    expect(host.twin.holdsNote).toBe(true);
    host.wait(2000);
    expect([host.read(159).slice(1, 3), host.read(154, [1])]).toEqual([[0, 1], [254]]);
  });
});
