import { InputError } from '../../errors';
import { byteAt, fromNumber, fromText, toNumber } from '../../protocol/bytes';
import { Header } from '../../protocol/headers';
import { ENABLE_CODE } from '../../protocol/hopper';
import { ACK, type Answer, patch, reply } from '../behaviour';
import type { Payout } from '../parts/payout';
import { type Variation, intercept, on, onHeader, where, withPart } from '../variation';
import { type Fault, hopperFault, hopperOneFault, keepAcross, lacks, sch2Fault } from './fault';

/** Does something more once an emergency stop has done its work. */
const afterStop = (action: (payout: Payout) => unknown): Variation =>
  on('payout', (payout) =>
    patch(payout, 'emergencyStop', (stop) => () => {
      const answer = stop();
      action(payout);
      return answer;
    }),
  );

/** Alters the data that one of a hopper's five headers returns, whichever kind of hopper it is. */
const onReply = (role: 'stop' | 'coin', alter: (data: Answer['data'], payout: Payout) => Answer['data']): Variation =>
  on('payout', (payout, twin) =>
    intercept(twin, payout.kind[role], (request, below) => {
      const answer = below(request);
      return answer && answer.data.length > 0 ? { ...answer, data: alter(answer.data, payout) } : answer;
    }),
  );

/** For a fault that leaves no trace in the hopper's own counters. */
export const underSensor = ({ fits, apply }: Variation): Variation => ({
  fits,
  apply(twin, surroundings) {
    if (!surroundings.benchOf(twin).hasExitSensor) throw new InputError('This fault needs an exit sensor to show.');
    apply(twin, surroundings);
  },
});

/** Faults in the payout itself: enabling, counting and stopping. */
export const HOPPER_FAULTS: readonly Fault[] = [
  hopperFault(
    'hopper-no-coin-id',
    'hopper.command-set',
    'Request hopper coin was left out.',
    lacks(Header.RequestHopperCoin),
  ),
  hopperFault(
    'hopper-no-base-year',
    'hopper.feature-sets',
    'It gives dates, but no base year.',
    withPart('payout', lacks(Header.RequestBaseYear)),
  ),
  hopperFault(
    'hopper-coin-id-malformed',
    'hopper.coin-id',
    'The coin id is free text.',
    where(
      (twin) => twin.has(Header.RequestHopperCoin) || twin.has(Header.RequestHopperCoinValue),
      onReply('coin', (data) => [...fromText('1 Euro'), ...data.slice(6)]),
    ),
  ),
  hopperFault(
    'hopper-enabled-at-reset',
    'hopper.disabled-at-reset',
    'It is enabled after a reset.',
    on('payout', (payout, twin) => twin.onStart(() => payout.enable(true))),
  ),
  hopperFault(
    'hopper-only-says-disabled',
    'hopper.disabled-at-reset',
    'A reset sets the disabled flag, and leaves the hopper as it was.',
    on('payout', (payout) => {
      let isEnabled = false;
      payout.isEnabled = () => isEnabled;
      patch(payout, 'enable', (enable) => (on) => enable((isEnabled = on)));
    }),
  ),
  hopperFault(
    'hopper-any-code-enables',
    'hopper.enable-code',
    'Any value but 0 enables it.',
    onHeader(Header.EnableHopper, (request, below) =>
      below({ ...request, data: request.data.map((code) => code && ENABLE_CODE) }),
    ),
  ),
  hopperFault(
    'hopper-pays-when-disabled',
    'hopper.nak-when-disabled',
    'The disabled flag is reported, and never consulted.',
    on('payout', (payout) => (payout.isEnabled = () => true)),
  ),
  hopperFault(
    'hopper-count-stuck',
    'hopper.dispense',
    'The dispense count does not rise.',
    on('payout', (payout) => (payout.countCoin = () => void (payout.paid += payout.nextWorth))),
  ),
  hopperFault(
    'hopper-overpays',
    'hopper.dispense',
    'The motor runs on after the last coin, and one more leaves uncounted.',
    underSensor(
      on('payout', (payout, twin) =>
        patch(payout, 'eject', (eject) => () => {
          eject();
          if (!payout.paying) twin.after(payout.traits.coinMs, eject);
        }),
      ),
    ),
  ),
  hopperFault(
    'hopper-count-skips',
    'hopper.every-payout',
    'The dispense count misses every second coin that a payout begins with.',
    on('payout', (payout) => {
      let payouts = 0;
      patch(payout, 'countCoin', (countCoin) => () => {
        if (payout.paid > 0 || payouts++ % 2 === 0) return countCoin();
        payout.paid += payout.nextWorth;
      });
    }),
  ),
  hopperFault(
    'hopper-enable-zeroes-counter',
    'hopper.counter-step',
    'Being enabled zeroes the event counter.',
    on('payout', (payout) =>
      patch(payout, 'enable', (enable) => (on) => {
        enable(on);
        if (on) payout.counter = 0;
      }),
    ),
  ),
  hopperFault(
    'hopper-stops-one-short',
    'hopper.dispense',
    'It leaves the last of several coins unpaid, for no reason.',
    where(
      (twin) => twin.has(Header.DispenseHopperCoins),
      on('payout', (payout) =>
        patch(payout, 'goOn', (goOn) => () => (payout.paid > 1 && payout.remaining === 1 ? payout.halt() : goOn())),
      ),
    ),
  ),
  hopperFault(
    'hopper-counter-survives-reset',
    'hopper.counter-reset',
    'The event counter is not cleared by a reset, and starts at 1.',
    on('payout', (payout, twin) => {
      keepAcross(twin, 'software', payout, ['counter']);
      twin.onStart(() => (payout.counter ||= 1));
    }),
  ),
  hopperFault(
    'hopper-counter-steps-twice',
    'hopper.counter-step',
    'The event counter steps again when the last coin falls.',
    on('payout', (payout) => payout.exitListeners.push(() => payout.paying || payout.stepCounter())),
  ),
  hopperFault(
    'hopper-replies-old-counter',
    'hopper.counter-step',
    'The reply to a dispense holds the event counter from before it.',
    where(
      (twin) => twin.parts.payout?.traits.repliesWithCounter === true,
      on('payout', (payout) =>
        patch(payout, 'dispense', (dispense) => (security, amount) => {
          const [counter, answer] = [payout.counter, dispense(security, amount)];
          return answer.data.length > 0 ? reply([counter]) : answer;
        }),
      ),
    ),
  ),
  hopperFault(
    'hopper-counts-refusals',
    'hopper.counter-on-nak',
    'A refused dispense steps the event counter.',
    where(
      (twin) => twin.parts.payout?.traits.countsRefusals === false,
      on('payout', ({ traits }) => (traits.countsRefusals = true)),
    ),
  ),
  hopperFault(
    'hopper-counts-damaged-dispense',
    'hopper.counter-damaged-command',
    'The event counter steps before the checksum is tested.',
    on('payout', (payout, { port }) =>
      patch(port, 'decode', (decode) => (bytes) => {
        const frame = decode(bytes);
        if (!frame && byteAt(bytes, 3) === payout.kind.dispense) payout.stepCounter();
        return frame;
      }),
    ),
  ),
  hopperFault(
    'hopper-counter-wraps-to-zero',
    'hopper.counter-wrap',
    'The event counter goes from 255 to 0.',
    on('payout', (payout) => (payout.stepCounter = () => void (payout.counter = (payout.counter + 1) & 255))),
  ),
  hopperFault(
    'hopper-stop-zeroes-counter',
    'hopper.counter-kept',
    'An emergency stop zeroes the event counter.',
    afterStop((payout) => (payout.counter = 0)),
  ),
  hopperFault(
    'hopper-stop-ignored',
    'hopper.stop-halts',
    'An emergency stop is answered, and the motor runs on.',
    on(
      'payout',
      (payout) => (payout.emergencyStop = () => reply(fromNumber(payout.remaining, payout.kind.amountBytes))),
    ),
  ),
  hopperFault(
    'hopper-stop-returns-zero',
    'hopper.stop-counters',
    'An emergency stop reads the coins remaining after it has cleared them.',
    onReply('stop', (data) => data.map(() => 0)),
  ),
  hopperFault(
    'hopper-stop-one-too-many',
    'hopper.stop-counters',
    'An emergency stop returns one coin more than is unpaid.',
    onReply('stop', (data) => fromNumber(toNumber(data) && toNumber(data) + 1, data.length)),
  ),
  hopperFault(
    'hopper-enable-resumes',
    ['hopper.stop-halts', 'hopper.power-loss-no-resume'],
    'Being enabled starts the motor if any coins are unpaid.',
    on('payout', (payout) =>
      patch(payout, 'enable', (enable) => (on) => {
        enable(on);
        if (on && payout.unpaid > 0) payout.run(payout.unpaid);
      }),
    ),
  ),
  hopperFault(
    'hopper-idle-stop-acked',
    'hopper.stop-idle',
    'An emergency stop while idle gets a bare ACK.',
    on('payout', (payout) => patch(payout, 'emergencyStop', (stop) => () => (payout.paying ? stop() : ACK))),
  ),
  hopperOneFault(
    'hopper-stop-leaves-enabled',
    'hopper.stop-disables',
    'It is enabled after an emergency stop.',
    // On the others that promise this, the stop is a reset.
    where(
      (twin) => !twin.parts.variables,
      afterStop((payout) => payout.enable(true)),
    ),
  ),
  hopperFault(
    'hopper-paid-counts-down',
    'hopper.progress',
    'During a payout the coins paid read the same as those remaining.',
    on('payout', (payout) =>
      patch(payout, 'status', (status) => () => ({ ...status(), ...(payout.paying && { paid: payout.remaining }) })),
    ),
  ),
  hopperFault(
    'hopper-status-frozen',
    'hopper.progress',
    'The status stands still until the payout is over.',
    on('payout', (payout) =>
      patch(payout, 'status', (status) => () => ({
        ...status(),
        ...(payout.paying && { remaining: payout.remaining + payout.paid, paid: 0 }),
      })),
    ),
  ),
  sch2Fault(
    'hopper-slow-motor',
    'hopper.payout-rate',
    'It pays at half its rate.',
    on('payout', ({ traits }) => (traits.coinMs *= 2)),
  ),
];
