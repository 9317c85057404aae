/** A seeded xorshift generator, so that a simulated run can be repeated byte for byte. */
export class Random {
  #state: number;

  constructor(seed: number) {
    // Spreads small seeds over all 32 bits; the state must never be 0.
    this.#state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  }

  /** A whole number from `first` to `last`, both included. */
  between(first: number, last: number): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return first + ((this.#state >>> 8) % (last - first + 1));
  }

  bytes(length: number): number[] {
    return Array.from({ length }, () => this.between(0, 255));
  }
}
