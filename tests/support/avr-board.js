// An ATmega328P that runs a hex file, and that skips ahead while its firmware has nothing to do.
const avr = require('avr8js');

const CYCLES_PER_MS = 16_000;
/** Firmata has dealt with a byte or an input well within this. */
const BUSY_CYCLES = 1.5 * CYCLES_PER_MS;
/** Enough for an interrupt and a turn of a delay loop. */
const CYCLES_BETWEEN_SKIPS = 400;
const SERVO_PRESCALER = 8;
const [TIMSK1, TCNT1, OCR1A] = [0x6f, 0x84, 0x88];
const LEVELS = { [avr.PinState.Low]: 'low', [avr.PinState.Input]: 'floating' };
const PORTS = [
  [avr.portDConfig, ['', '', 'D2', 'D3', 'D4', 'D5', 'D6', 'D7']],
  [avr.portBConfig, ['D8', 'D9', 'D10', 'D11', 'D12', 'D13']],
  [avr.portCConfig, ['A0', 'A1', 'A2', 'A3', 'A4', 'A5']],
];

function flashOf(hex) {
  const flash = Buffer.alloc(32_768);
  for (const line of hex.split('\n')) {
    const record = Buffer.from(line.trim().slice(1), 'hex');
    if (record[3] === 0) record.copy(flash, record.readUInt16BE(1), 4, 4 + record[0]);
  }
  return new Uint16Array(flash.buffer, flash.byteOffset, flash.length / 2);
}

class AvrBoard {
  hasSpoken = false;
  #cpu;
  #usart;
  #pins = new Map();
  #received = [];
  #inputChanges = [];
  #inputs;
  #busyUntil = 0;

  /** `inputs` maps a pin to the level that is applied to it. It outlives a reboot, so the caller holds it. */
  constructor(hex, inputs, { onByte, onPin }) {
    const cpu = (this.#cpu = new avr.CPU(flashOf(hex), 2048));
    this.#inputs = inputs;
    new avr.AVRTimer(cpu, avr.timer0Config);
    new avr.AVRTimer(cpu, avr.timer1Config);
    new avr.AVRADC(cpu, avr.adcConfig);
    this.#usart = new avr.AVRUSART(cpu, avr.usart0Config, CYCLES_PER_MS * 1000);
    this.#usart.onByteTransmit = (byte) => {
      this.hasSpoken = true;
      this.#wake();
      onByte(byte);
    };
    for (const [config, names] of PORTS) {
      const port = new avr.AVRIOPort(cpu, config);
      const refresh = () =>
        names.forEach((name, bit) => {
          if (!name) return;
          const state = port.pinState(bit);
          port.setPin(bit, inputs.get(name) ?? state === avr.PinState.InputPullUp);
          onPin(name, LEVELS[state] ?? 'high', this.ms);
        });
      port.addListener(refresh);
      for (const name of names) this.#pins.set(name, refresh);
      refresh();
    }
  }

  get ms() {
    return this.#cpu.cycles / CYCLES_PER_MS;
  }

  get isBusy() {
    return this.#cpu.cycles < this.#busyUntil || this.#received.length > 0 || this.#inputChanges.length > 0;
  }

  get hasServo() {
    return this.#cpu.data[TIMSK1] !== 0;
  }

  receive(bytes) {
    this.#received.push(...bytes);
  }

  /** Changes are applied one by one, each long enough for the firmware to see it. */
  setInput(pin, high) {
    this.#inputChanges.push([pin, high]);
  }

  runUntil(ms) {
    const cpu = this.#cpu;
    while (this.ms < ms) {
      if (this.#received.length > 0 && this.#usart.writeByte(this.#received[0])) {
        this.#received.shift();
        this.#wake();
      }
      if (this.#inputChanges.length > 0 && cpu.cycles >= this.#busyUntil) this.#applyInput();
      if (!this.isBusy && cpu.interruptsEnabled && cpu.nextInterrupt < 0) this.#skip();
      for (const end = cpu.cycles + CYCLES_BETWEEN_SKIPS; cpu.cycles < end;) {
        avr.avrInstruction(cpu);
        cpu.tick();
      }
    }
  }

  #wake() {
    this.#busyUntil = this.#cpu.cycles + BUSY_CYCLES;
  }

  #applyInput() {
    const [pin, high] = this.#inputChanges.shift();
    this.#inputs.set(pin, high);
    this.#pins.get(pin)?.();
    this.#wake();
  }

  /** Goes no further than one tick of millis(), and stops short of a servo's next edge. */
  #skip() {
    const cpu = this.#cpu;
    let cycles = CYCLES_PER_MS - CYCLES_BETWEEN_SKIPS;
    if (this.hasServo) {
      const now = cpu.readData(TCNT1) | (cpu.readData(TCNT1 + 1) << 8);
      const ticks = (cpu.dataView.getUint16(OCR1A, true) - now) & 0xffff;
      cycles = Math.min(cycles, ticks * SERVO_PRESCALER - CYCLES_BETWEEN_SKIPS / 2);
    }
    cpu.cycles += Math.max(0, cycles);
  }
}

module.exports = { AvrBoard };
