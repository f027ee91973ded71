import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { fuzzOptions } from "../../support/fuzz.js";
import { ordeal } from "./support/ordeal.js";

describe.each(["ecrtp", "dense"] as const)("%s on a bad WAN", (scheme) => {
  it("delivers no wrong packet and none twice, whatever the headers do", { timeout: 120_000 }, () => {
    let packets = 0;
    let delivered = 0;
    const property = fc.property(fc.noShrink(fc.nat()), (seed) => {
      const outcome = ordeal(scheme, seed, 20_000);
      expect(outcome).toMatchObject({ wrong: 0, duplicates: 0 });
      packets += outcome.packets;
      delivered += outcome.delivered;
    });
    fc.assert(property, fuzzOptions(25));
    // A trunk that dropped everything would be safe too.
    expect(delivered / packets).toBeGreaterThan(0.5);
  });
});

it("ECRTP does not overcount N when runs of full headers are begun and never sent", () => {
  expect(ordeal("ecrtp", 69, 50_000)).toMatchObject({ wrong: 0, duplicates: 0 });
});
