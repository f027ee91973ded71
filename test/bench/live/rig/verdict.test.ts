import { expect, it } from "vitest";
import { makeTape, RECORD_HEADER_BYTES, Records } from "./tape.js";
import { judge } from "./verdict.js";

const sent = new Records(makeTape({ calls: 3, seconds: 1 }).bytes);

/** Every packet as it would arrive 7 ms later, over two routers. */
function arrivals() {
  const records = [];
  for (let at = 0; at < sent.bytes.length; at = sent.after(at)) {
    const record = Buffer.from(sent.bytes.subarray(at, sent.after(at)));
    record.writeDoubleLE(sent.timeOf(at) + 7);
    record[RECORD_HEADER_BYTES + 8]! -= 2;
    records.push(record);
  }
  return records;
}
const verdictOn = (records: Buffer[]) => judge(sent, new Records(Buffer.concat(records)), [0, Infinity]);

it("times packets that arrive intact, in any order", () => {
  const records = arrivals().reverse();
  expect(verdictOn(records)).toMatchObject({ sent: records.length, lost: 0, wrong: 0, p99Ms: expect.closeTo(7) });
});

it("tells a lost packet from a doubled one", () => {
  expect(verdictOn(arrivals().slice(2))).toMatchObject({ lost: 2, wrong: 0 });
  expect(verdictOn([...arrivals(), arrivals()[0]!])).toMatchObject({ lost: 0, wrong: 1 });
});

it("finds a flipped bit in any byte but the header's checksum", () => {
  const missed = Array.from({ length: sent.lengthOf(0) }, (_, at) => at).filter((at) => {
    const records = arrivals();
    records[0]![RECORD_HEADER_BYTES + at]! ^= 1;
    return verdictOn(records).wrong === 0;
  });
  expect(missed).toEqual([10, 11]);
});
