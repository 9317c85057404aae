import { ACMI_FAULTS } from './acmi';
import { ADDRESS_FAULTS } from './address';
import { BILL_FAULTS } from './bill';
import { COIN_FAULTS } from './coin';
import { CORE_FAULTS } from './core';
import type { Fault } from './fault';
import { HOPPER_FAULTS } from './hopper';
import { HOPPER_RESTART_FAULTS } from './hopper-restarts';
import { HOPPER_SECURITY_FAULTS } from './hopper-security';
import { HOPPER_SENSOR_FAULTS } from './hopper-sensors';
import { HOPPER_VALUE_FAULTS } from './hopper-value';
import { LEDGER_FAULTS } from './ledger';
import { LINK_FAULTS } from './link';

export type { Fault };

export const FAULTS: readonly Fault[] = [
  ...LINK_FAULTS,
  ...CORE_FAULTS,
  ...ADDRESS_FAULTS,
  ...COIN_FAULTS,
  ...BILL_FAULTS,
  ...HOPPER_FAULTS,
  ...HOPPER_RESTART_FAULTS,
  ...HOPPER_SENSOR_FAULTS,
  ...HOPPER_SECURITY_FAULTS,
  ...HOPPER_VALUE_FAULTS,
  ...ACMI_FAULTS,
  ...LEDGER_FAULTS,
];
