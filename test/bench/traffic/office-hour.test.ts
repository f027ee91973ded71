import { expect, it } from "vitest";
import { officeHour } from "./office-hour.js";
import { aLawOf } from "../../../src/offline/sim/synthetic-speech.js";
import { speechOf } from "./speech.js";

it("gives the same packets for a seed, in the order of their times", () => {
  const hourOf = (seed: number) => [...officeHour({ calls: 3, seconds: 4, ids: "mixed", restless: "extension", seed })];
  const times = hourOf(1).map(({ timeMs }) => timeMs);
  expect(times.length).toBeGreaterThan(150);
  expect(times).toEqual(times.toSorted((a, b) => a - b));
  expect(hourOf(1)).toEqual(hourOf(1));
  expect(hourOf(1)).not.toEqual(hourOf(2));
});

it("codes samples as G.711 table 1a does", () => {
  const samples = [0, -1, 16, 255, 256, 511, 512, 16384, 32767, -32768];
  expect(samples.map(aLawOf)).toEqual([0xd5, 0x55, 0xd4, 0xda, 0xc5, 0xca, 0xf5, 0xa5, 0xaa, 0x2a]);
});

it("names the package of a voice that is missing", () => {
  expect(() => speechOf("zz")).toThrow("asterisk-core-sounds-zz-wav");
});
