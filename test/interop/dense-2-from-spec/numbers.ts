// "Numbers" of docs/specs/dense-2.md.

/** A rate in 256ths. */
export type Rate = bigint;

export interface Counter {
  offset: number;
  size: number;
  timed: boolean;
  rate: Rate;
}

export interface Motion {
  stride: number;
  period: number;
  idRate: Rate;
  counters: Counter[];
}

export interface Place {
  slot: number;
  bank: number;
}

export const NO_MOTION: Motion = { stride: 0, period: 0, idRate: 0n, counters: [] };

/** Reads the descriptors, backwards from `end`, and notes in `seen` each choice that it meets. */
export class DescriptorBits {
  private used = 0;

  constructor(
    private readonly frame: Buffer,
    private readonly end: number,
    private readonly seen: Set<string>,
  ) {}

  /** The lowest octet of the frame that the stream uses. */
  get start(): number {
    return this.end - Math.ceil(this.used / 8);
  }

  bits(width: number): number {
    let value = 0;
    for (let left = width; left > 0; left--, this.used++) {
      value = 2 * value + ((this.frame.readUInt8(this.end - 1 - (this.used >> 3)) >> (7 - (this.used & 7))) & 1);
    }
    return value;
  }

  choice(name: string, width: number): number {
    const value = this.bits(width);
    this.seen.add(`${name} ${value}`);
    return value;
  }

  flag(name: string): boolean {
    return this.choice(name, 1) === 1;
  }

  golomb(k: number): number {
    let ones = 0;
    while (ones < 17 - k && this.bits(1) === 1) ones++;
    return this.bits(ones + k) + (2 ** ones - 1) * 2 ** k;
  }

  rice(k: number): number {
    let ones = 0;
    while (this.bits(1) === 1) ones++;
    return ones * 2 ** k + this.bits(k);
  }

  residual(width: number): number {
    if (width === 0) return 0;
    const value = this.bits(width);
    return (value >= 2 ** (width - 1) ? value - 2 ** width : value) + 1;
  }

  rate(): Rate {
    const whole = this.residual(Math.min(32, this.bits(6)));
    return BigInt(256 * whole + (this.flag("fraction") ? this.bits(8) : 0));
  }

  place(): Place {
    return { slot: this.golomb(6), bank: this.bits(1) };
  }

  motion(): Motion {
    return {
      stride: this.bits(16),
      period: this.bits(10),
      idRate: this.rate(),
      counters: Array.from({ length: this.bits(4) }, () => ({
        offset: this.bits(7),
        size: this.bits(2) + 1,
        timed: this.flag("timed"),
        rate: this.rate(),
      })),
    };
  }
}
