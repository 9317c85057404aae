import { Header } from '../../protocol/headers';
import { Flag } from '../../protocol/hopper';
import { patch } from '../behaviour';
import type { ResetKind } from '../chassis';
import type { Payout } from '../parts/payout';
import { type Variation, intercept, on } from '../variation';
import { type Fault, hopperFault, hopperOneFault, keepAcross, sch2Fault } from './fault';

const atStart = (kind: ResetKind, action: (payout: Payout) => unknown): Variation =>
  on('payout', (payout, twin) => twin.onStart((cause) => cause === kind && action(payout)));

/** Faults in what a reset or a power cut does to a hopper. */
export const HOPPER_RESTART_FAULTS: readonly Fault[] = [
  hopperFault(
    'hopper-counter-survives-power',
    'hopper.counter-power-loss',
    'The event counter is kept in non-volatile memory, and only Reset device clears it.',
    on('payout', (payout, twin) => keepAcross(twin, 'power', payout, ['counter'])),
  ),
  hopperFault(
    'hopper-reset-resumes',
    'hopper.reset-no-resume',
    'After Reset device in mid-payout it pays the rest.',
    on('payout', (payout, twin) => {
      let wasPaying = false;
      intercept(twin, Header.ResetDevice, (request, below) => ((wasPaying = payout.paying), below(request)));
      twin.onStart(() => {
        if (wasPaying) payout.run(payout.unpaid);
        wasPaying = false;
      });
    }),
  ),
  sch2Fault(
    'hopper-forgets-unpaid',
    'hopper.power-loss-counters',
    'The coins unpaid are lost in a power cut.',
    atStart('power', (payout) => (payout.unpaid = 0)),
  ),
  hopperFault(
    'hopper-resumes-payout',
    'hopper.power-loss-no-resume',
    'At power-up it pays the coins that were left unpaid.',
    atStart('power', (payout) => payout.unpaid > 0 && payout.run(payout.unpaid)),
  ),
  hopperFault(
    'hopper-power-up-flag-sticks',
    'hopper.power-up-flag',
    'Reset sets the power-up flag.',
    atStart('software', (payout) => payout.raise(Flag.PowerUp)),
  ),
  sch2Fault(
    'hopper-reset-line-flags-power-up',
    'hopper.hardware-reset-flag',
    'The reset line sets the power-up flag.',
    atStart('hardware', (payout) => payout.raise(Flag.PowerUp)),
  ),
  sch2Fault(
    'hopper-keeps-old-unpaid',
    'hopper.stop-then-power-loss',
    'A power cut while idle leaves the coins unpaid as they were.',
    on('payout', (payout, twin) =>
      patch(twin, 'restart', (restart) => (kind) => {
        const { unpaid } = payout;
        restart(kind);
        payout.unpaid ||= unpaid;
      }),
    ),
  ),
  sch2Fault(
    'hopper-reset-clears-paid',
    'hopper.reset-keeps-last-payout',
    'Reset zeroes the coins paid.',
    atStart('software', (payout) => (payout.paid = 0)),
  ),
  hopperOneFault(
    'hopper-reset-forgets-unpaid',
    'hopper.reset-during-payout',
    'Reset zeroes the coins unpaid.',
    atStart('software', (payout) => (payout.unpaid = 0)),
  ),
];
