// Packets decoded side by side each have a lane. A row holds one 16-bit number for every lane.
import { MAX_ORDER } from "../../format";
import { Packet } from "../../model/packet";
import { zipHigh, zipLow } from "../../vectors";

export const LANES = 16;
export const ROW = 2 * LANES;
/** A vector holds 8 lanes. Functions take its `column`: where it starts in a row. */
export const VECTOR = 16;

const PACKET_OF_LANE = memory.data(4 * LANES, 16);

export const LINEAR = memory.data(ROW, 16);
export const PREDICTION = memory.data(ROW, 16);
export const SCALE = memory.data(ROW, 16);
export const VALUE = memory.data(ROW, 16);
/** A row for each sample of the head. */
export const SHRINKS = memory.data(ROW * MAX_ORDER, 16);
/** A row for each sample of the current block of 8. */
export const RESIDUALS = memory.data(ROW * 8, 16);
export const ECHOES = memory.data(ROW * 8, 16);
export const FLOORS = memory.data(ROW * 8, 16);

export function packetAt(lane: i32): Packet {
  return load<Packet>(4 * lane, PACKET_OF_LANE);
}

export function setPacket(lane: i32, packet: Packet): void {
  store<Packet>(4 * lane, packet, PACKET_OF_LANE);
}

function zipFour(at: usize, a: v128, b: v128, c: v128, d: v128): void {
  const lowEven = zipLow(a, c);
  const lowOdd = zipLow(b, d);
  const highEven = zipHigh(a, c);
  const highOdd = zipHigh(b, d);
  v128.store(at, zipLow(lowEven, lowOdd));
  v128.store(at, zipHigh(lowEven, lowOdd), ROW);
  v128.store(at, zipLow(highEven, highOdd), 2 * ROW);
  v128.store(at, zipHigh(highEven, highOdd), 3 * ROW);
}

/** Turns one vector's 8 rows about their diagonal, in place, by three rounds of zipping. */
export function transpose(at: usize): void {
  const row0 = v128.load(at);
  const row1 = v128.load(at, ROW);
  const row2 = v128.load(at, 2 * ROW);
  const row3 = v128.load(at, 3 * ROW);
  const row4 = v128.load(at, 4 * ROW);
  const row5 = v128.load(at, 5 * ROW);
  const row6 = v128.load(at, 6 * ROW);
  const row7 = v128.load(at, 7 * ROW);
  zipFour(at, zipLow(row0, row4), zipLow(row1, row5), zipLow(row2, row6), zipLow(row3, row7));
  zipFour(at + 4 * ROW, zipHigh(row0, row4), zipHigh(row1, row5), zipHigh(row2, row6), zipHigh(row3, row7));
}
