import { expect, it } from "vitest";
import { autoRepairShare } from "../../../src/core/repair/policy/auto-share.js";

it("wants nothing where there is no loss to speak of, nor where nothing arrives", () => {
  expect([0, 0.0005, 1, NaN].map((loss) => autoRepairShare(loss, null, 100))).toEqual([0, 0, 0, 0]);
});

it("wants more for more loss, and more than the loss itself takes away", () => {
  const losses = [0.01, 0.05, 0.1, 0.2, 0.4];
  const shares = losses.map((loss) => autoRepairShare(loss, null, 100));
  shares.forEach((share, index) => {
    expect(share).toBeGreaterThan(shares[index - 1] ?? 0);
    expect(share).toBeGreaterThan(losses[index]! / (1 - losses[index]!));
  });
});

it("wants more for bursts and for sparse frames, and nothing for bursts that no window can span", () => {
  const usual = autoRepairShare(0.05, null, 100);
  expect(autoRepairShare(0.05, 3, 100)).toBeGreaterThan(1.5 * usual);
  expect(autoRepairShare(0.05, null, 30)).toBeGreaterThan(usual);
  expect(autoRepairShare(0.05, null, 1000)).toBeLessThan(usual);
  expect(autoRepairShare(0.05, 200, 100)).toBe(0);
});
