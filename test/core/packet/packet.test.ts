import { describe, expect, it } from "vitest";
import { formatAddress, parseAddress } from "../../../src/core/packet/address.js";
import { PacketBatch } from "../../../src/core/packet/batch.js";
import { viewOf } from "../../../src/core/packet/bytes.js";
import { copyAndSum, sumBytes, udpChecksumOf } from "../../../src/core/packet/checksum.js";
import { parsePrefix, PrefixTable } from "../../../src/core/packet/prefix.js";

describe("checksums", () => {
  it("add up as in RFC 1071 §3", () => {
    const bytes = Buffer.from("0001f203f4f5f6f7", "hex");
    expect(sumBytes(viewOf(bytes), 0, 8)).toBe(0xddf2);
    expect(sumBytes(viewOf(bytes), 0, 3)).toBe(0xf201);
    const copy = Buffer.alloc(8);
    expect(copyAndSum(viewOf(bytes), 0, 7, viewOf(copy), 1)).toBe(0xddf2 - 0xf7);
    expect(copy.subarray(1)).toEqual(bytes.subarray(0, 7));
  });

  it("send a computed zero as all ones in UDP", () => {
    expect(udpChecksumOf(0xffff)).toBe(0xffff);
  });
});

describe("addresses", () => {
  it.each([
    ["2001:0DB8:0:0:1:0:0:1", "2001:db8::1:0:0:1"],
    ["2001:db8:0:1:1:1:1:1", "2001:db8:0:1:1:1:1:1"],
    ["::ffff:192.0.2.1", "::ffff:c000:201"],
    ["::", "::"],
  ])("%s is written %s", (text, canonical) => {
    expect(formatAddress(parseAddress(text)!)).toBe(canonical);
  });

  it.each(["", "10.0.0", "10.0.0.256", "010.0.0.1", "1::2::3", "1:2:3:4:5:6:7", "fe80::1%eth0"])(
    "%j is none",
    (text) => {
      expect(parseAddress(text)).toBeNull();
    },
  );

  it("match the longest prefix of their own family", () => {
    const table = new PrefixTable<string>();
    for (const text of ["10.0.0.0/8", "10.2.0.0/15", "10.2.3.4", "::/0"]) table.set(parsePrefix(text)!, text);
    const find = (text: string) => table.lookup(viewOf(parseAddress(text)!), 0, text.includes(":") ? 16 : 4);
    expect(["10.3.0.1", "10.2.3.4", "10.4.0.0", "11.0.0.0", "a02::"].map(find)).toEqual([
      "10.2.0.0/15",
      "10.2.3.4",
      "10.0.0.0/8",
      undefined,
      "::/0",
    ]);
    table.delete(parsePrefix("10.2.0.0/15")!);
    expect(["10.3.0.1", "10.2.3.4"].map(find)).toEqual(["10.0.0.0/8", "10.2.3.4"]);
  });
});

it("a batch screens its packets also when it fills up", () => {
  const seen: number[] = [];
  const batch = new PacketBatch((full) => {
    for (let index = 0; index < full.count; index++) seen.push(full.packet(index)[0]!);
  });
  batch.append(Buffer.from([1]), 0, 1);
  batch.screenWith({ passes: (view, start) => view.getUint8(start) === 0 });
  for (let count = 0; count < 10_000; count++) batch.append(Buffer.from([count % 2]), 0, 1);
  batch.screenWith(null);
  batch.flush();
  expect(seen).toEqual([1, ...Array<number>(5000).fill(0)]);
});
