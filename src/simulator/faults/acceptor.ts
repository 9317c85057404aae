import { filled } from '../../protocol/bytes';
import { meaningOf } from '../../protocol/events';
import { Header } from '../../protocol/headers';
import { NAK, patch, text } from '../behaviour';
import type { Acceptor } from '../parts/acceptor';
import type { Twin } from '../twin';
import { type Variation, having, intercept, on, onData, onHeader, withPart } from '../variation';
import { type Fault, billFault, coinFault, keepAcross, lacks } from './fault';

/** Disables the watchdog from each start until the first poll. */
export const waitsForPoll = (kind: 'coin' | 'bill'): Variation =>
  on(kind, (acceptor, twin) => {
    const { coin, bill } = twin.parts;
    let isPolled = false;
    twin.onStart(() => (isPolled = false));
    intercept(twin, acceptor.traits.pollHeader, (request, below) => ((isPolled = true), below(request)));
    if (coin) patch(coin, 'isPolled', (inTime) => () => !isPolled || inTime());
    if (bill) patch(bill, 'trip', (trip) => () => (isPolled ? trip() : undefined));
  });

/** The faults that coin acceptors and bill validators can both have, with the ids and checks of one kind. */
export function acceptorFaults(kind: 'coin' | 'bill'): Fault[] {
  const fault = (id: string, checks: string | readonly string[], description: string, variation: Variation): Fault =>
    (kind === 'coin' ? coinFault : billFault)(
      `${kind}-${id}`,
      [checks].flat().map((check) => `${kind}.${check}`),
      description,
      withPart(kind, variation),
    );
  const onMech = (apply: (acceptor: Acceptor, twin: Twin) => unknown): Variation => on(kind, apply);
  const pollHeader = kind === 'coin' ? Header.ReadBufferedCreditOrErrorCodes : Header.ReadBufferedBillEvents;
  const idHeader = kind === 'coin' ? Header.RequestCoinId : Header.RequestBillId;

  return [
    fault('no-rom-checksum', 'command-set', 'Calculate ROM checksum was left out.', lacks(Header.CalculateROMChecksum)),
    fault(
      'no-fraud-counter',
      'feature-sets',
      'The audit counters lack the fraud counter.',
      lacks(Header.RequestFraudCounter),
    ),
    fault(
      'slow-watchdog',
      'watchdog-period',
      'The poll watchdog runs half as long again as it should.',
      onMech(({ traits }) => (traits.watchdogMs *= 1.5)),
    ),
    fault(
      'fast-watchdog',
      'watchdog-period',
      'The poll watchdog trips after 70 % of its time.',
      onMech(({ traits }) => (traits.watchdogMs *= 0.7)),
    ),
    fault(
      'any-command-feeds-watchdog',
      'watchdog-credit-poll-only',
      'Every command restarts the poll watchdog.',
      onMech((acceptor, twin) =>
        twin.stack((request, below) => {
          acceptor.feedWatchdog();
          return below(request);
        }),
      ),
    ),
    fault(
      'events-survive-reset',
      'counter-reset',
      'Reset leaves the event counter and buffer as they were.',
      onMech((acceptor, twin) => keepAcross(twin, 'software', acceptor, ['counter', 'buffer'])),
    ),
    fault(
      'events-survive-power-loss',
      'counter-power-loss',
      'The event counter and buffer are kept in non-volatile memory.',
      onMech((acceptor, twin) => keepAcross(twin, 'power', acceptor, ['counter', 'buffer'])),
    ),
    fault(
      'poll-makes-event',
      'counter-idle',
      'Every poll queues an empty event.',
      onMech((acceptor, twin) =>
        intercept(twin, acceptor.traits.pollHeader, (request, below) => {
          const answer = below(request);
          acceptor.queue(0, 0);
          return answer;
        }),
      ),
    ),
    fault(
      'counter-wraps-to-zero',
      'counter-wrap',
      'The event counter goes from 255 to 0.',
      onMech((acceptor) =>
        patch(acceptor, 'queue', (queue) => (type, detail) => {
          const next = (acceptor.counter + 1) & 255;
          queue(type, detail);
          acceptor.counter = next;
        }),
      ),
    ),
    fault(
      'mask-reads-rotated',
      'inhibit-mask',
      'Each byte of the inhibit mask reads back rotated by one bit.',
      onData(Header.RequestInhibitStatus, (mask) => mask.map((byte) => ((byte << 1) | (byte >> 7)) & 255)),
    ),
    fault(
      'mask-ignored',
      'inhibit-rejects',
      'The inhibit mask is stored, and never consulted.',
      onMech((acceptor) => (acceptor.isEnabled = () => true)),
    ),
    fault(
      'master-ignored',
      'master-inhibit-rejects',
      'The master inhibit is stored, and never consulted.',
      onMech((acceptor) => (acceptor.isAccepting = () => true)),
    ),
    fault(
      'self-check-feeds-watchdog',
      'watchdog-credit-poll-only',
      'A self-check restarts the poll watchdog.',
      onMech((acceptor, twin) =>
        intercept(twin, Header.PerformSelfCheck, (request, below) => {
          acceptor.feedWatchdog();
          return below(request);
        }),
      ),
    ),
    fault(
      'master-reads-open',
      'master-inhibit',
      'The master inhibit always reads as accepting.',
      onData(Header.RequestMasterInhibitStatus, () => [1]),
    ),
    fault(
      'master-takes-any-bit',
      'master-inhibit-bit',
      'Any byte but 0 lifts the master inhibit.',
      onHeader(Header.ModifyMasterInhibitStatus, (request, below) =>
        below({ ...request, data: request.data.map((byte) => Math.min(1, byte)) }),
      ),
    ),
    fault(
      'watchdog-waits-for-poll',
      'watchdog-unpolled',
      'The watchdog starts only with the first poll.',
      waitsForPoll(kind),
    ),
    fault(
      'mask-lifts-master',
      'inhibits-kept',
      'A write to the inhibit mask lifts the master inhibit.',
      onMech((acceptor, twin) =>
        intercept(twin, Header.ModifyInhibitStatus, (request, below) => (acceptor.setMaster(true), below(request))),
      ),
    ),
    fault(
      'credit-lost',
      'every-credit',
      'Every fourth credit is counted, and not reported.',
      having(
        Header.RequestAcceptCounter,
        onMech((acceptor) => {
          let credits = 0;
          patch(acceptor, 'queue', (queue) => (type, detail) => {
            if (meaningOf(kind, [type, detail]) !== 'credit' || ++credits % 4 > 0) queue(type, detail);
          });
        }),
      ),
    ),
    fault(
      'buffer-holds-two',
      'buffer-order',
      'Only the two newest events are kept.',
      onData(pollHeader, (data) => [...data.slice(0, 5), ...filled(6, 0)]),
    ),
    fault(
      'accept-counter-stuck',
      'counters',
      'The accept counter stays at 0.',
      onData(Header.RequestAcceptCounter, () => [0, 0, 0]),
    ),
    fault(
      'id-missing',
      'ids',
      'Position 4 gives no id, and position 6 gives rubbish.',
      onHeader(idHeader, (request, below) =>
        request.data[0] === 4 ? NAK : request.data[0] === 6 ? text('??') : below(request),
      ),
    ),
    fault(
      'id-lower-case',
      'ids',
      'The id at position 4 is in lower case.',
      onMech((acceptor) => (acceptor.ids[3] = acceptor.idOf(4).toLowerCase())),
    ),
  ];
}
