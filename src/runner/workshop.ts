import type { LineName, Rig } from '../bench/lines';
import { AesLink } from '../devices/aes-link';
import { BillValidator } from '../devices/bill-validator';
import { CoinAcceptor } from '../devices/coin-acceptor';
import { Controls } from '../devices/controls';
import { Device } from '../devices/device';
import { Hopper } from '../devices/hopper';
import { Survey } from '../devices/survey';
import type { Bus } from '../link/bus';
import type { Scope } from '../link/scope';
import type { Station } from '../link/station';
import type { Bytes } from '../protocol/bytes';
import type { Change, Journal } from './journal';
import { Reconfigure } from './reconfigure';

/** The parts of a run that belong to one device and outlast its checks. */
export interface Workshop {
  readonly bus: Bus;
  readonly station: Station;
  readonly rig: Rig;
  readonly journal: Journal;
  /** The lines that are not at rest. */
  readonly activeLines: Set<LineName>;
  /** The PIN that the user gave. */
  readonly ownPin: Bytes | undefined;
}

export interface Drivers {
  readonly device: Device;
  readonly survey: Survey;
  readonly rig: Controls;
  readonly coin: CoinAcceptor;
  readonly bill: BillValidator;
  readonly hopper: Hopper;
  readonly aes: AesLink;
  readonly reconfigure: Reconfigure;
  readonly noteChange: (change: Change) => void;
}

/** A set of drivers that work for as long as the scope is open. */
export function driversFor(
  { bus, station, rig: lines, journal, activeLines, ownPin }: Workshop,
  scope: Scope,
): Drivers {
  const device = new Device(bus, station, scope);
  const survey = new Survey(device, station, bus);
  const rig = new Controls(lines, activeLines, device, scope, station.trace);
  const noteChange = (change: Change): void => {
    scope.assertOpen();
    journal.add(change);
    station.guard.undoNoted = true;
  };
  return {
    device,
    survey,
    rig,
    noteChange,
    coin: new CoinAcceptor(device, survey, rig),
    bill: new BillValidator(device, survey, rig),
    hopper: new Hopper(device, survey, station, lines.watchExit !== undefined),
    aes: new AesLink(device, station),
    reconfigure: new Reconfigure(device, survey, station, bus, noteChange, ownPin),
  };
}
