// These bytes are the wire format. If one must change, so must the dense scheme's version.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import type { Law } from "../../../../src/core/compression/g711/coder.js";
import { TABLES } from "../../../../src/core/compression/g711/tables.js";
import { decodeFromSpec } from "./from-spec.js";
import { decode, decodeTogether, encode } from "./support.js";

const VECTORS: { name: string; law: Law; codes: string; coded: string }[] = JSON.parse(
  readFileSync(new URL("vectors.json", import.meta.url), "utf8"),
);

describe.each(VECTORS)("the frozen vector of $name", ({ law, codes, coded }) => {
  const packet = { law, coded: Buffer.from(coded, "hex"), samples: codes.length / 2 };

  it("decodes alone, in lanes, and by the specification", () => {
    const results = [
      decode(packet),
      ...decodeTogether(Array(9).fill(packet)),
      decodeFromSpec(law, packet.coded, packet.samples),
    ];
    for (const result of results) expect(result.toString("hex")).toBe(codes);
  });

  it("is what the encoder writes", () => {
    expect(encode(law, Buffer.from(codes, "hex"))?.toString("hex")).toBe(coded);
  });
});

describe("the trained tables", () => {
  it("are frozen", () => {
    expect(createHash("sha256").update(JSON.stringify(TABLES)).digest("hex")).toBe(
      "ea3181cdaae0f8a4f946ffee776d02c9c55f1def0cb3c46a77e1db1d9141e4dc",
    );
  });

  it("give every symbol a slot, and every slot a symbol", () => {
    for (const row of TABLES.priors) {
      expect(Math.min(...row)).toBeGreaterThan(0);
      expect(row.reduce((total, slots) => total + slots)).toBe(8192);
    }
    expect(TABLES.curve).toEqual(TABLES.curve.toSorted((a, b) => a - b));
    expect([TABLES.curve[0], TABLES.curve[128]]).toEqual([0, 8191]);
  });
});
