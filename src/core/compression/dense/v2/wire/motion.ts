// How a flow's fields move. A motion never changes once it is made.
import type { BitReader, BitWriter } from "../../bits.js";
import { PERIOD_BITS, STRIDE_BITS } from "../../pace.js";
import { readResidual, widthOf, writeResidual } from "./numbers.js";

/** A rate counts in 256ths. */
export const RATE_UNIT = 256;
const FRACTION_BITS = 8;
const RATE_WIDTH_BITS = 6;
export const COUNTER_COUNT_BITS = 4;
export const MAX_COUNTERS = (1 << COUNTER_COUNT_BITS) - 1;
const OFFSET_BITS = 7;
export const MAX_PREFIX_BYTES = 1 << OFFSET_BITS;

/** A big-endian number in the prefix that keeps changing. */
export interface Counter {
  readonly offset: number;
  /** One to four octets. */
  readonly size: number;
  /** Whether it rises with each step, as a time does, and not with each packet. */
  readonly timed: boolean;
  readonly rate: number;
}

export interface Motion {
  /** The timestamp's rise in one step, and the time that a step takes. Either may be zero. */
  readonly stride: number;
  readonly period: number;
  /** The ID's rise in one packet. */
  readonly idRate: number;
  readonly counters: readonly Counter[];
}

export const AT_REST: Motion = { stride: 0, period: 0, idRate: 0, counters: [] };

/** The rise in `count` steps or packets, modulo 2^32. */
export function rise(rate: number, count: number): number {
  const whole = Math.floor(rate / RATE_UNIT);
  const fraction = rate - whole * RATE_UNIT;
  return (Math.imul(whole, count) + (fraction === 0 ? 0 : Math.floor((fraction * count) / RATE_UNIT))) | 0;
}

export function sameMotion(a: Motion, b: Motion): boolean {
  const sameCounter = ({ offset, size, rate }: Counter, index: number): boolean => {
    const other = b.counters[index]!;
    return offset === other.offset && size === other.size && rate === other.rate;
  };
  const samePace = a.stride === b.stride && a.period === b.period && a.idRate === b.idRate;
  return samePace && a.counters.length === b.counters.length && a.counters.every(sameCounter);
}

export function motionBits({ idRate, counters }: Motion): number {
  const pace = STRIDE_BITS + PERIOD_BITS + rateBits(idRate) + COUNTER_COUNT_BITS;
  return counters.reduce((sum, { rate }) => sum + OFFSET_BITS + 3 + rateBits(rate), pace);
}

export function writeMotion(bits: BitWriter, { stride, period, idRate, counters }: Motion): void {
  bits.write(stride, STRIDE_BITS);
  bits.write(period, PERIOD_BITS);
  writeRate(bits, idRate);
  bits.write(counters.length, COUNTER_COUNT_BITS);
  for (const { offset, size, timed, rate } of counters) {
    bits.write((offset << 3) | ((size - 1) << 1) | Number(timed), OFFSET_BITS + 3);
    writeRate(bits, rate);
  }
}

export function readMotion(bits: BitReader): Motion {
  const stride = bits.read(STRIDE_BITS);
  const period = bits.read(PERIOD_BITS);
  const idRate = readRate(bits);
  const counters = Array.from({ length: bits.read(COUNTER_COUNT_BITS) }, () => ({
    offset: bits.read(OFFSET_BITS),
    size: bits.read(2) + 1,
    timed: bits.read(1) === 1,
    rate: readRate(bits),
  }));
  return { stride, period, idRate, counters };
}

function wholeOf(rate: number): number {
  return Math.floor(rate / RATE_UNIT) | 0;
}

function rateBits(rate: number): number {
  return RATE_WIDTH_BITS + widthOf(wholeOf(rate)) + (rate % RATE_UNIT === 0 ? 0 : FRACTION_BITS) + 1;
}

function writeRate(bits: BitWriter, rate: number): void {
  const whole = wholeOf(rate);
  const fraction = rate & (RATE_UNIT - 1);
  bits.write(widthOf(whole), RATE_WIDTH_BITS);
  writeResidual(bits, whole, widthOf(whole));
  if (fraction === 0) bits.write(0, 1);
  else bits.write(RATE_UNIT | fraction, 1 + FRACTION_BITS);
}

function readRate(bits: BitReader): number {
  const whole = readResidual(bits, Math.min(32, bits.read(RATE_WIDTH_BITS)));
  return whole * RATE_UNIT + (bits.read(1) === 1 ? bits.read(FRACTION_BITS) : 0);
}
