// Removing a TUN device takes a kernel lock that all namespaces share, so other tests' labs would add to the gap.
import { setPriority } from "node:os";
import { describe, expect } from "vitest";
import { lacks } from "../support/requirements.js";
import { Calls, countArriving, gatewayOf, labTest, startTrunk, twoSites, UNHARMED } from "./support/index.js";

const UNIT_PRIORITY = -10;

describe.skipIf(lacks("root", "ip", "nft"))("with a plain route beside the tunnel", () => {
  // The limit is a time, which a stalled machine can miss.
  labTest("killing both ends loses under 100 ms of audio", { retry: 4 }, async ({ lab, annotate }) => {
    // The daemons inherit it. Even a killed process has to be scheduled before its TUN device goes.
    setPriority(UNIT_PRIORITY);
    const { a, b } = await twoSites(lab, { plainRoute: true });
    const ends = await startTrunk({ a, b });
    const unwrapped = await countArriving(b.concentrator, "wan", "udp dport 20000-29999");
    const calls = await Calls.start(gatewayOf(a), gatewayOf(b));
    await calls.flowing();
    expect((await unwrapped.count()).packets).toBe(0);

    await Promise.all(ends.map((end) => end.kill()));

    await calls.flowing();
    const report = await calls.hangUp();
    await annotate(`${report.worstLossMs} ms lost`);
    expect(report).toMatchObject(UNHARMED);
    expect(report.worstLossMs).toBeLessThan(100);
  });
});
