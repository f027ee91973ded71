import { describe, expect, test } from "vitest";
import { callPackets, scratch } from "../offline/capture/support.js";
import { tcrtp, tcrtpJson } from "./offline.js";

const capture = scratch().pcap(callPackets({ calls: 20 }, 5000));

describe("replay --rate", () => {
  test("loses on the link what does not fit, and nothing that does", async () => {
    expect(await tcrtpJson("replay", capture, "--rate", 400)).toMatchObject({ delivered: 5000, lostOnLink: 0 });
    const slow = await tcrtpJson("replay", capture, "--rate", 100);
    expect(slow).toMatchObject({ wrong: 0, lostInSender: 0 });
    // Their payloads alone are 160 kbit/s.
    expect(slow.lostOnLink).toBeGreaterThan(1500);
  });

  test("refuses a rate of zero", async () => {
    expect(await tcrtp("replay", capture, "--rate", 0)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/--rate.*from 8/),
    });
  });
});
