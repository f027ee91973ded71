import { describe, expect } from "vitest";
import { lacks } from "../support/requirements.js";
import { countArriving, gatewayOf, INTACT, labTest, placeCalls, startTrunk, twoSites } from "./support/index.js";

const SECONDS = 20;

describe.skipIf(lacks("root", "ip", "nft"))("RFC 4170 §3.3.2", () => {
  labTest("five G.729 calls need at most 62 kbit/s each way, control traffic included", async ({ lab, annotate }) => {
    const { a, b } = await twoSites(lab);
    await startTrunk(
      { a, b },
      { mux: { timerMs: 20 }, l2tp: { cookieBytes: 0, sequencing: false }, compression: { scheme: "ecrtp" } },
    );
    const wans = await Promise.all([a, b].map(({ concentrator }) => countArriving(concentrator, "wan")));

    const report = await placeCalls(gatewayOf(a), gatewayOf(b), { count: 5, seconds: SECONDS });

    const kbps = await Promise.all(wans.map(async (wan) => ((await wan.count()).bytes * 8) / SECONDS / 1000));
    await annotate(`${kbps.map((each) => each.toFixed(1)).join(" and ")} kbit/s`);
    expect(report).toMatchObject({ ...INTACT, sent: 2 * 5 * 50 * SECONDS });
    expect(Math.max(...kbps)).toBeLessThanOrEqual(62);
    // The voice alone is 40 kbit/s.
    expect(Math.min(...kbps)).toBeGreaterThan(40);
  });
});
