/** A seeded source of test data (Mulberry32). `SIMLAB_SEED=n` gives every test that uses it other data. */
export class Random {
  #state: number;

  /** Each name has a stream of its own, so that adding a test does not change what the others get. */
  constructor(name: string) {
    this.#state = Number(process.env.SIMLAB_SEED ?? 0);
    for (const character of name) this.#state = this.word() ^ character.charCodeAt(0);
  }

  word(): number {
    this.#state = (this.#state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 15), this.#state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return (mixed ^ (mixed >>> 14)) >>> 0;
  }

  below(limit: number): number {
    return this.word() % limit;
  }

  /** Both ends included. */
  between(lowest: number, highest: number): number {
    return lowest + this.below(highest - lowest + 1);
  }

  oneIn(count: number): boolean {
    return this.below(count) === 0;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  bytes(count: number): Uint8Array {
    return Uint8Array.from({ length: count }, () => this.word());
  }

  bits(count: number): bigint {
    let value = 0n;
    for (let made = 0; made < count; made += 32) value = (value << 32n) | BigInt(this.word());
    return BigInt.asUintN(count, value);
  }

  /** An integer that is more often than not near 0, a power of two, or the limit of some operand size. */
  edge(bits: number): bigint {
    const nearby = BigInt(this.between(-2, 1));
    const width = Math.min(bits, this.pick([8, 16, 32, 64, bits, bits]));
    const value = this.pick([
      () => this.bits(bits),
      () => this.bits(this.between(1, bits)),
      () => -this.bits(this.between(1, bits)),
      () => nearby,
      () => (1n << BigInt(width - 1)) + nearby,
      () => (1n << BigInt(this.below(bits))) + nearby,
      () => (this.bits(bits) << BigInt(width)) | BigInt.asUintN(width, nearby),
    ])();
    return BigInt.asUintN(bits, value);
  }
}

/** How many times its usual number of cases a generator makes: `SIMLAB_EFFORT=20` is a soak test. */
export const EFFORT = Number(process.env.SIMLAB_EFFORT ?? 1);
