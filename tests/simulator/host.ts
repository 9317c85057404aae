import { VirtualClock } from '../../src/link/virtual-clock';
import { loadProfile } from '../../src/profile/load';
import type { Profile } from '../../src/profile/schema';
import type { Bytes } from '../../src/protocol/bytes';
import { type Frame, decodeFrame, encodeFrame } from '../../src/protocol/frame';
import { Simulation, type SimulationOptions, type Twin } from '../../src/simulator/simulation';

const PATIENCE_MS = 2500;

export const bytesOf = (text: string, radix = 16): number[] => text.split(' ').map((word) => parseInt(word, radix));

/** The least that can talk to twins. It shares nothing with the harness's own bus, and moves the clock by hand. */
export class Host {
  readonly clock = new VirtualClock();
  readonly simulation: Simulation;
  readonly twin: Twin;
  /** Every byte since the last request began, the echo included. */
  heard: { byte: number; at: number }[] = [];

  constructor(profiles: string | readonly (string | Profile)[], options?: SimulationOptions) {
    const loaded = [profiles].flat().map((profile) => (typeof profile === 'string' ? loadProfile(profile) : profile));
    this.simulation = new Simulation(this.clock, loaded, options);
    this.twin = this.simulation.twins[0]!;
    this.simulation.transport.listen({
      data: (bytes) => this.heard.push(...Array.from(bytes, (byte) => ({ byte, at: this.clock.now() }))),
      lost: () => undefined,
    });
  }

  wait(ms: number): void {
    this.clock.advanceTo(this.clock.now() + ms);
  }

  /** Sends any bytes, and returns what follows their echo, up to the end of a frame or of the host's patience. */
  exchange(request: Bytes): number[] {
    this.heard = [];
    this.simulation.transport.write(request);
    const deadline = this.clock.now() + PATIENCE_MS;
    const isWhole = () => this.heard.length === request.length + 5 + (this.heard[request.length + 1]?.byte ?? 0);
    while (!isWhole() && this.clock.now() < deadline)
      this.clock.advanceTo(Math.min(deadline, this.clock.nextDue ?? deadline));
    return this.heard.slice(request.length).map(({ byte }) => byte);
  }

  ask(header: number, data: Bytes = [], destination = this.twin.address): Frame | undefined {
    return decodeFrame(this.exchange(encodeFrame({ destination, header, data }, 'simple')), 'simple');
  }

  read(header: number, data: Bytes = []): Bytes {
    const reply = this.ask(header, data);
    if (reply?.header !== 0) throw new Error(`Header ${header} got ${JSON.stringify(reply) ?? 'no reply'}.`);
    return reply.data;
  }

  pulse(line: Twin['lines'][number], ms = 30): void {
    this.twin.setLine(line, true);
    this.wait(ms);
    this.twin.setLine(line, false);
  }

  reset(): void {
    this.read(1);
    this.wait(200);
  }

  cyclePower(): void {
    this.pulse('powerCut');
    this.wait(700);
  }
}
