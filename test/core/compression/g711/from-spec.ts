// A decoder written from docs/specs/g711.md, as plainly as it reads. It shares only the trained numbers.
import { TABLES } from "../../../../src/core/compression/g711/tables.js";

const SINES = Array.from({ length: 16 }, (_, angle) => Math.round(32768 * Math.sin(angle / 10)));
const COSINES = Array.from({ length: 16 }, (_, angle) => Math.min(32767, Math.round(32768 * Math.cos(angle / 10))));

const wrap = (x: number) => (x << 16) >> 16;
const q15 = (x: number, y: number) => (x * y + 16384) >> 15;
const avg = (x: number, y: number) => (x + y + 1) >> 1;
const within = (x: number, limit: number) => Math.max(-limit, Math.min(limit, x));
const sum = (numbers: readonly number[]) => numbers.reduce((total, number) => total + number, 0);

const rankOf = (law: number, code: number) => unfold(code ^ (law ? 0x7f : 0x55));
const codeOf = (law: number, rank: number) => unfold(rank) ^ (law ? 0x7f : 0x55);
const unfold = (plain: number) => (plain >= 128 ? plain : 127 - plain);

function inner(law: number, m: number) {
  if (m === 0) return 0;
  if (m === 128) return 8192;
  if (law === 0 && m < 16) return 4 * m;
  return ((16 + (m % 16)) << ((m >> 4) + 1)) - (law ? 33 : 0);
}

function below(position: number) {
  const u = within(position, 2048) + 2048;
  const [left, right] = [TABLES.curve[u >> 5], TABLES.curve[(u >> 5) + 1] ?? 8191];
  return left + (((right - left) * (u % 32)) >> 5);
}

class RangeDecoder {
  private readonly unread: number[];
  private range = 2n ** 64n - 1n;
  private offset = 0n;

  constructor(coded: Uint8Array) {
    this.unread = [...coded];
    for (let byte = 0; byte < 8; byte++) this.shiftIn();
  }

  private shiftIn() {
    this.offset = BigInt.asUintN(64, (this.offset << 8n) + BigInt(this.unread.pop() ?? 0));
  }

  peek() {
    return Number((this.offset / (this.range >> 13n)) % 8192n);
  }

  take(first: number, end: number) {
    const unit = this.range >> 13n;
    this.offset = BigInt.asUintN(64, this.offset - unit * BigInt(first));
    this.range = unit * BigInt(end - first);
  }

  refill() {
    for (; this.range < 2n ** 56n; this.range <<= 8n) this.shiftIn();
  }

  /** Takes the one of `count` symbols whose slots hold the next slot. Returns -1 if none does. */
  find(count: number, start: (symbol: number) => number) {
    const slot = this.peek();
    for (let symbol = 0; symbol < count; symbol++) {
      if (slot >= start(symbol + 1) || slot < start(symbol)) continue;
      this.take(start(symbol), start(symbol + 1));
      return symbol;
    }
    return -1;
  }

  bits(n: number) {
    const value = this.find(2 ** n, (symbol) => symbol << (13 - n));
    this.refill();
    return value;
  }

  symbol(row: number) {
    const symbol = this.find(TABLES.priors[row].length, (symbol) => sum(TABLES.priors[row].slice(0, symbol)));
    this.refill();
    return symbol;
  }
}

function narrow(input: RangeDecoder, samples: number) {
  const span = input.symbol(2) + 2;
  const near = input.symbol(3);
  const lowest = near < 7 ? 124 + near : input.bits(8);
  const weights = Array.from({ length: span }, () => Array<number>(span).fill(1));
  let previous = 0;
  return Array.from({ length: samples }, (_, i) => {
    const weight = weights[previous];
    const share = Math.floor((2 ** 29 + 65535) / sum(weight));
    previous = input.find(span, (s) => (share * sum(weight.slice(0, s))) >> 16);
    weight[previous] += 2;
    if (i % 4 === 3) input.refill();
    return (lowest + previous) % 256;
  });
}

function parameters(input: RangeDecoder) {
  const level = input.symbol(4);
  const loudness = +(level > 2) + +(level > 4) + +(level > 6);
  const order = input.symbol(5 + loudness);
  const step = Array<number>(12).fill(0);
  if (order > 0) step[0] = input.symbol(9 + loudness) - 15;
  const context = +(step[0] > 5) + +(step[0] > 10) + +(step[0] > 12) + 4 * +(level > 3);
  for (let m = 1; m < order; m++) step[m] = input.symbol(11 + 8 * m + context) - (m === 1 ? 15 : 8);
  const centre = input.symbol(13 + loudness);
  const sides = centre > 0 ? input.symbol(18) : 0;
  const lag = centre > 0 ? 20 + 4 * input.symbol(17) + input.bits(2) : 0;

  const angles = step.map((size, m) => (m < 2 ? size : within(2 * size, 15)));
  const k = angles.map((angle) => Math.sign(angle) * SINES[Math.abs(angle)]);
  const shrink: number[] = [];
  for (let i = 11, product = 32767; i >= 0; i--) {
    product = (product * COSINES[Math.abs(angles[i])]) >> 15;
    shrink[i] = Math.max(product, 256);
  }
  return { level, k, shrink, centre, lag, early: Math.floor(sides / 5) - 1, late: (sides % 5) - 1 };
}

function predicted(input: RangeDecoder, samples: number, law: number, oneZero: boolean) {
  const { level, k, shrink, centre, lag, early, late } = parameters(input);
  const edge = (r: number) => (oneZero && r === 128 ? -1 : r >= 128 ? inner(law, r - 128) : -inner(law, 128 - r));
  const value: number[] = [];
  const residual: number[] = [];
  let taps: number[] = [];
  let recent = 16 << level;
  return Array.from({ length: samples }, (_, i) => {
    const linear = wrap(Math.floor((2048 + sum(taps.map((tap, j) => tap * value[i - j - 1]))) / 4096));
    let [echo, spread] = [0, 1 << level];
    if (centre > 0) {
      const [a, b, c] = [-1, 0, 1].map((side) => residual[i - lag + side] ?? 0);
      echo = q15(a, 6553 * early) + q15(b, 6553 * centre) + q15(c, 6553 * late);
      if (i >= lag) spread = Math.min(2047, avg(avg(Math.abs(a), Math.abs(c)), Math.abs(b)));
    }
    const prediction = wrap(linear + echo);

    let scale = Math.min(8191, spread + avg(1 << level, 1) + (recent >> 3));
    if (i < 12) scale = Math.min(8191, Math.floor((scale << 15) / shrink[i]));

    let rank = input.find(256, (r) => below(Math.floor(((2 * edge(r) - prediction) * 512) / scale)));
    if (rank < 0) {
      const slot = input.peek();
      input.take(slot, slot + 1);
      input.refill();
      rank = rankOf(law, input.bits(8));
      if (oneZero && rank === 127) rank = 128;
    }
    if (i % 4 === 3) input.refill();

    value[i] = edge(rank) + edge(rank + 1);
    residual[i] = wrap(value[i] - linear);
    let error = Math.min(4095, Math.abs(value[i] - prediction));
    if (i < 12) {
      residual[i] = q15(residual[i], shrink[i]);
      error = q15(error, shrink[i]);
      taps = [...taps.map((tap, j) => wrap(tap - q15(k[i], taps[i - 1 - j]))), (k[i] + 3) >> 3];
    }
    recent += 4 * error - (recent >> 2);
    return rank;
  });
}

export function decodeFromSpec(law: number, coded: Uint8Array, samples: number): Buffer {
  if (coded.length < 2) return Buffer.alloc(samples, coded[0] ?? codeOf(law, 128));
  const input = new RangeDecoder(coded);
  const form = input.symbol(law);
  const ranks = form === 0 ? narrow(input, samples) : predicted(input, samples, law, form === 2);
  return Buffer.from(ranks.map((rank) => codeOf(law, rank)));
}
