import { expect, it } from "vitest";
import {
  bitRate,
  byteCount,
  duration,
  endpoint,
  milliseconds,
  percent,
  roundBitRate,
  sentence,
} from "../../web/src/format.js";

it("shows what was not measured as unknown, and zero as zero", () => {
  const formats = [percent, bitRate, byteCount, milliseconds, duration];
  expect(formats.map((format) => format(null))).toEqual(Array(5).fill("unknown"));
  expect(formats.map((format) => format(0))).toEqual(["0.0%", "0 kbit/s", "0 B", "0.0 ms", "0 s"]);
});

it("keeps to three figures across the changes of unit", () => {
  expect([9.996, 99.96, 999.4, 999.6, 2_500_000].map(bitRate)).toEqual([
    "10.0 kbit/s",
    "100 kbit/s",
    "999 kbit/s",
    "1.00 Mbit/s",
    "2.50 Gbit/s",
  ]);
  expect([999, -1500].map(byteCount)).toEqual(["999 B", "−1.50 kB"]);
  expect([-0.0001, -0.25].map(percent)).toEqual(["0.0%", "−25.0%"]);
  expect(roundBitRate(1500)).toBe("1.5 Mbit/s");
  expect([59.9, 3660, 90_000].map(duration)).toEqual(["59 s", "1 h 1 min", "1 d 1 h"]);
});

it("brackets IPv6 before a port, and keeps the case of a setting that begins a sentence", () => {
  expect(endpoint("2001:db8::1", 1701)).toBe("[2001:db8::1]:1701");
  expect(["no answer", "maxKbps is reached."].map(sentence)).toEqual(["No answer.", "maxKbps is reached."]);
});
